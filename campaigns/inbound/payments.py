from django.utils import timezone
from django.utils.translation import gettext as _

from campaigns.errors import Conflict, Missing
from campaigns.models import PaymentKey


def redeem(key: str, phone: str = "", service_id: int | None = None) -> PaymentKey:
    """Each payment opens once. Keys can be as short as two characters, so two payments may share one."""
    paid = PaymentKey.objects.filter(key=key).select_related("inbound").order_by("pk")
    paid = paid.filter(inbound__phone=phone) if phone else paid
    paid = paid.filter(inbound__service=service_id) if service_id else paid
    for payment in paid.filter(redeemed_at=None):
        payment.redeemed_at = timezone.now()
        if PaymentKey.objects.filter(pk=payment.pk, redeemed_at=None).update(redeemed_at=payment.redeemed_at):
            return payment
    if paid.exists():
        raise Conflict(_("This key has been redeemed already."), "key")
    raise Missing(_("Nobody has paid for this key."), "key")
