from campaigns.api import (
    accounts,
    analytics,
    campaigns,
    contacts,
    conversations,
    imports,
    inbound,
    messages,
    moving,
    selections,
)

ROUTERS = [
    module.router
    for module in (
        accounts,
        contacts,
        selections,
        imports,
        campaigns,
        messages,
        moving,
        inbound,
        conversations,
        analytics,
    )
]
