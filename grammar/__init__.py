"""The Lark grammar of the language, and its loader."""
