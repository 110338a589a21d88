"""The linear program over measures, which does not depend on the degree."""
