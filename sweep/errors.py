"""The errors that users catch, under the names that this package exports."""

from ..tasks.errors import InputError as InputError
from ..tasks.errors import KFactorError as KFactorError
