# POSTGRES_PASSWORD=... SOURCES="--stream host:18000" docker compose -f deploy/compose.yaml up --scale worker=2
name: arraywatch

x-arraywatch: &arraywatch
  build: {context: .., dockerfile: deploy/Dockerfile}
  init: true
  restart: unless-stopped
  stop_grace_period: 90s
  environment:
    DATABASE_URL: postgres://arraywatch:${POSTGRES_PASSWORD:?Set it to letters and digits}@database/arraywatch
    CELERY_BROKER_URL: redis://broker/0
    ARRAYWATCH_HTTPS: ${ARRAYWATCH_HTTPS:-0}
    ARRAYWATCH_ALLOWED_HOSTS: ${ARRAYWATCH_ALLOWED_HOSTS:-}
    ARRAYWATCH_PRIVATE: ${ARRAYWATCH_PRIVATE:-0}
    # A proxy on the host comes through a gateway of unknown address. Change this if you publish the port more widely.
    ARRAYWATCH_PROXY: "*"
  volumes: ["home:/data"]
  depends_on:
    database: {condition: service_healthy}
    broker: {condition: service_started}

services:
  portal:
    <<: *arraywatch
    command: operate --host 0.0.0.0 ${SOURCES:-}
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/health/')"]
      start_period: 60s

  worker:
    <<: *arraywatch
    command: worker

  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: arraywatch
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, arraywatch]
      interval: 5s

  broker:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]

volumes:
  home:
  database:
