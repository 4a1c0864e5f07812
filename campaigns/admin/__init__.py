from campaigns.admin import accounts, campaigns, contacts, imports, keywords, records

__all__ = ["accounts", "campaigns", "contacts", "imports", "keywords", "records"]
