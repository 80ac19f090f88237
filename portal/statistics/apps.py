from portal.triggers import AppWithTriggers


class StatisticsConfig(AppWithTriggers):
    default = True
    name = "portal.statistics"
    triggers = "portal.statistics.triggers.DAY_TRIGGERS"
    restore = "portal.statistics.store.discard_outdated"
