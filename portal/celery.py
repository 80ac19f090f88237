"""The Celery application. portal.operations.broker says what its messages mean."""

import os

from celery import Celery
from kombu import Queue

WORK_TASK, SCHEDULE_TASK, CHORES_TASK = "arraywatch.work", "arraywatch.schedule", "arraywatch.keep_house"
TICK_S = 10.0
WAKE_LIFE_S = 60.0

_URGENT, _WORK = "arraywatch-schedule", "arraywatch-work"

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")

app = Celery("arraywatch")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.conf.update(
    task_ignore_result=True,
    task_queues=[Queue(_URGENT), Queue(_WORK)],
    task_default_queue=_URGENT,
    task_routes={WORK_TASK: {"queue": _WORK}},
    # With one message at a time, a busy worker holds back none that another could take.
    task_acks_late=True,
    worker_prefetch_multiplier=1,
    task_time_limit=2400,  # Above the ledger's longest job, and below the time after which Redis delivers again.
    broker_transport_options={
        "visibility_timeout": 3600,
        "queue_order_strategy": "priority",
        "health_check_interval": 10,
    },
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    worker_cancel_long_running_tasks_on_connection_loss=False,
    worker_max_memory_per_child=1_000_000,
    worker_enable_remote_control=False,
    beat_scheduler="celery.beat:Scheduler",  # It needs no file: the leases know what was done when.
    beat_schedule={
        name: {"task": name, "schedule": TICK_S, "options": {"expires": WAKE_LIFE_S}}
        for name in (SCHEDULE_TASK, CHORES_TASK)
    },
)
app.autodiscover_tasks()
