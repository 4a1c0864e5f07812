"""Encryption of what the database must not hold in the clear."""

from functools import lru_cache

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from django.conf import settings
from django.utils.translation import gettext as _


class WrongKey(Exception):
    pass


def seal(plain: str) -> str:
    return Fernet(settings.CREDENTIALS_KEYS[0]).encrypt(plain.encode()).decode()


def unseal(sealed: str) -> str:
    return _unseal(sealed, tuple(settings.CREDENTIALS_KEYS))


@lru_cache(maxsize=256)
def _unseal(sealed: str, keys: tuple[str, ...]) -> str:
    try:
        return MultiFernet([Fernet(key) for key in keys]).decrypt(sealed).decode()
    except InvalidToken:
        raise WrongKey(_("The credentials key does not open what is stored in this database.")) from None
