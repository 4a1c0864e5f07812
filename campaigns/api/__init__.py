from campaigns.api import (
    accounts,
    analytics,
    campaigns,
    contacts,
    conversations,
    imports,
    inbound,
    messages,
    selections,
)

ROUTERS = [
    module.router
    for module in (accounts, contacts, selections, imports, campaigns, messages, inbound, conversations, analytics)
]
