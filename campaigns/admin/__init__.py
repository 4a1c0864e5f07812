from campaigns.admin import accounts, automations, campaigns, contacts, imports, keywords, records

__all__ = ["accounts", "automations", "campaigns", "contacts", "imports", "keywords", "records"]
