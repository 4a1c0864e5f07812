"""Finds what a release had and today's code has lost. Additions are no loss."""

from operator import eq

# What must hold between the old and the new value of a tree's attribute.
_KEPT = {
    "@type": eq,
    "@value": eq,
    "@position": eq,
    "@takes": lambda old, new: set(old) <= set(new or ()),
    "@gives": lambda old, new: set(new or ()) <= set(old),
}


def breaks(old, new, path=""):
    """A tree is a dict of named trees and of attributes, whose names start with @."""
    found = []
    if new.get("@required") and not old.get("@required"):
        found.append(f"{path}: now required")
    for name in sorted((old.keys() | new.keys()) - {"@required"}):
        place = f"{path} {name}".strip()
        if name in _KEPT:
            if name in old and not _KEPT[name](old[name], new.get(name)):
                found.append(f"{place}: was {old[name]}, is {new.get(name)}")
        elif name not in new:
            found.append(f"{place}: removed")
        elif name in old:
            found += breaks(old[name], new[name], place)
        elif new[name].get("@required"):
            found.append(f"{place}: new and required")
    return found


def operations(document):
    """An OpenAPI document as a tree."""
    return {
        f"{method.upper()} {path}": _operation(document, operation)
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    }


def _operation(document, operation):
    def content(part, role):
        return {kind: _schema(document, media["schema"], role) for kind, media in part.get("content", {}).items()}

    found = {str(status): content(response, "@gives") for status, response in operation["responses"].items()}
    for given in operation.get("parameters", ()):
        required = {"@required": given.get("required", False)}
        found[f"{given['in']} {given['name']}"] = _schema(document, given["schema"], "@takes") | required
    if body := operation.get("requestBody"):
        found["body"] = content(body, "@takes") | {"@required": body.get("required", False)}
    return found


def _schema(document, schema, role):
    """A request may come to take more types, and a response to give fewer."""
    found, types = {}, set()
    for option in _options(document, schema):
        types.add(" ".join(option[key] for key in ("type", "format") if key in option) or "any")
        found |= {f"value {value}": {} for value in option.get("enum", [option["const"]] if "const" in option else [])}
        for key in ("items", "additionalProperties"):
            if isinstance(option.get(key), dict):
                found[key] = _schema(document, option[key], role)
        for name, field in option.get("properties", {}).items():
            found[f".{name}"] = _schema(document, field, role)
            if name in option.get("required", ()):
                found[f".{name}"] |= {"@required": True} if role == "@takes" else {"always present": {}}
    return found | {role: sorted(types)}


def _options(document, schema):
    if "$ref" in schema:
        return _options(document, document["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
    inner = schema.get("anyOf") or schema.get("oneOf") or schema.get("allOf")
    return [option for part in inner for option in _options(document, part)] if inner else [schema]


def losses(before, after):
    """The (table, key, column) of each value that is gone or changed, of two {table: {key: {column: value}}}."""
    gone = object()
    return [
        (table, key, column)
        for table, rows in before.items()
        for key, row in rows.items()
        for column, value in row.items()
        if after.get(table, {}).get(key, {}).get(column, gone) != value
    ]
