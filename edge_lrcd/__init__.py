from ._errors import InputError
