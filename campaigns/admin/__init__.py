from campaigns.admin import accounts, campaigns, contacts, keywords, records

__all__ = ["accounts", "campaigns", "contacts", "keywords", "records"]
