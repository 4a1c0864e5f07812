import secrets
from hashlib import sha256

from django.contrib.auth.models import Group, User
from django.db import models
from django_otp.models import Device, ThrottlingMixin
from django_otp.oath import TOTP

from providers import vault

RECOVERY_CODES = 10
_ALPHABET = "abcdefghjkmnpqrstuvwxyz23456789"  # without those that look alike


def _plain(code: str) -> str:
    return "".join(code.split()).replace("-", "").lower()


def _digest(code: str) -> str:
    """A recovery code has 79 random bits, so a fast hash is enough."""
    return sha256(_plain(code).encode()).hexdigest()


class Authenticator(ThrottlingMixin, Device):
    """A user's authenticator app and recovery codes. django-otp's own devices would store both in the clear."""

    user = models.OneToOneField(User, models.CASCADE, related_name="authenticator")
    sealed = models.TextField()  # the app's key, in hexadecimal
    last_step = models.BigIntegerField(default=-1)  # the 30 seconds whose code was last accepted
    recovery_digests = models.JSONField(default=list)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.user)

    @property
    def key(self) -> bytes:
        return bytes.fromhex(vault.unseal(self.sealed))

    def get_throttle_factor(self) -> int:
        return 1

    def use_app_code(self, code: str) -> bool:
        """Allows for a clock that is 30 seconds off. The caller saves, as with the two below."""
        digits, totp = _plain(code), TOTP(self.key)
        if not (len(digits) == 6 and digits.isascii() and digits.isdigit()):
            return False
        totp.time = totp.time  # held still, so that the step that is stored is the one that was checked
        if accepted := totp.verify(int(digits), tolerance=1, min_t=self.last_step + 1):
            self.last_step = totp.t()
        return accepted

    def use_recovery_code(self, code: str) -> bool:
        if accepted := _digest(code) in self.recovery_digests:
            self.recovery_digests.remove(_digest(code))
        return accepted

    def new_recovery_codes(self) -> list[str]:
        def group() -> str:
            return "".join(secrets.choice(_ALPHABET) for _letter in range(4))

        codes = ["-".join(group() for _group in range(4)) for _code in range(RECOVERY_CODES)]
        self.recovery_digests = [_digest(code) for code in codes]
        return codes


class TwoFactorRole(models.Model):
    """A role whose users must have two-factor sign-in."""

    role = models.OneToOneField(Group, models.CASCADE, primary_key=True, related_name="two_factor")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.role)
