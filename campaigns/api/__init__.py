from campaigns.api import (
    accounts,
    analytics,
    automations,
    campaigns,
    contacts,
    conversations,
    imports,
    inbound,
    links,
    messages,
    moving,
    selections,
    webhooks,
)

ROUTERS = [
    module.router
    for module in (
        accounts,
        contacts,
        selections,
        imports,
        campaigns,
        automations,
        links,
        messages,
        moving,
        inbound,
        conversations,
        analytics,
        webhooks,
    )
]
