"""The methods that a Cleaner can use, by name. Each is imported only when it is chosen."""

from streamclean.errors import InputError
from streamclean.methods.catalogue import DEFAULT_METHOD, find_recipe
from streamclean.methods.method import Method, MethodSettings


def create_method(name: str, settings: MethodSettings) -> Method:
    """The method of that name, compiled and ready for its first sample."""
    if name == DEFAULT_METHOD:
        from streamclean.methods.adaptive.method import Adaptive

        return Adaptive(settings)

    recipe = find_recipe(name)
    if settings.remove != "blinks":
        raise InputError(
            f"The method {name} removes only blinks, and cannot remove {settings.remove}. "
            f"Use the method {DEFAULT_METHOD} for that."
        )
    if len(settings.labels) < recipe.channels:
        raise InputError(
            f"The method {name} needs at least {recipe.channels} channels, but there is only one. "
            "Give it more, or choose one that `streamclean methods` lists for a single channel."
        )
    if settings.delay_s is not None and settings.delay_s < recipe.timing.delay_s:
        raise InputError(
            f"The method {name} needs a delay of {recipe.timing.delay_s:g} s, not {settings.delay_s:g} s. "
            f"Leave the delay out, or use the method {DEFAULT_METHOD}."
        )
    from streamclean.methods.papers.windowed import Windowed

    return Windowed(settings, recipe.timing, recipe.detector.create(settings), recipe.remover.create(settings))
