"""The names of contacts' fields, which are also the names of placeholders."""

import re
import unicodedata

BUILT_IN = "phone"  # every text can use it, so no field may take it
# The fields that make up a contact's name, in the order they are shown.
NAME_FIELDS = {
    key: place
    for place, keys in enumerate(
        [
            "first_name firstname given_name etunimi fornavn nombre имя імя ім_я",
            "name full_name nimi navn nombre_completo фио піб",
            "last_name lastname surname family_name sukunimi etternavn apellido apellidos фамилия прізвище",
        ]
    )
    for key in keys.split()
}


def field_key(heading: str) -> str:
    """ "First name" becomes first_name. Letters of any script are kept."""
    text = unicodedata.normalize("NFKC", heading).casefold()
    kept = (c if unicodedata.category(c)[0] in "LNM" else "_" for c in text if unicodedata.category(c) != "Cf")
    return re.sub("_+", "_", "".join(kept)).strip("_")[:60].rstrip("_")
