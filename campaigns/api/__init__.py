from campaigns.api import accounts, campaigns, contacts, inbound, messages

ROUTERS = [module.router for module in (accounts, contacts, campaigns, messages, inbound)]
