"""The classes and functions that `pdec` exports. Import them from `pdec`, not from here.

They wrap the compiler's IRs and the runtime's results in underscored attributes, which the rest of
the package may use and which are free to change.
"""
