from campaigns.api import (
    accounts,
    analytics,
    campaigns,
    contacts,
    conversations,
    imports,
    inbound,
    links,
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
        links,
        messages,
        moving,
        inbound,
        conversations,
        analytics,
    )
]
