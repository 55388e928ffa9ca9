"""The error and the warnings that any package may raise."""


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message says what to change."""


class InputWarning(UserWarning):
    """The input was usable, but something in it deserves a look."""


class NoDataWarning(InputWarning):
    """A gather or a map holds nothing but NaN, so its result is the prior."""


class MisfitWarning(InputWarning):
    """The data or the residuals are larger or smaller than the model allows."""


class ArtefactWarning(InputWarning):
    """An array of gathers holds runs of zeros, or one stack twice."""


class ConvergenceWarning(UserWarning):
    """The chains stopped before they agreed, so the result is not yet a posterior."""


class NewerFormatError(InputError):
    """A later release wrote this file, so it is neither read nor replaced."""


def check_format(path: object, version: object, newest: int) -> None:
    if isinstance(version, int) and version > newest:
        raise NewerFormatError(
            f"{path} has format version {version} and this jaxava reads up to {newest}; "
            "upgrade jaxava"
        )
