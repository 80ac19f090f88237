from portal.triggers import AppWithTriggers


class ExchangeConfig(AppWithTriggers):
    default = True
    name = "portal.exchange"
    triggers = "portal.exchange.triggers.TOUCH_TRIGGERS"
    restore = "portal.exchange.changes.settle_updates"
