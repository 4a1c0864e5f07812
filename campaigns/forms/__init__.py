"""The rules for what people and programs may enter. The pages and the API validate with the same forms."""
