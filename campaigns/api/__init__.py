from campaigns.api import accounts, campaigns, contacts, conversations, imports, inbound, messages

ROUTERS = [module.router for module in (accounts, contacts, imports, campaigns, messages, inbound, conversations)]
