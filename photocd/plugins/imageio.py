"""Registers the imageio plug-in, which imageio loads when it is first needed."""


def register_imageio() -> None:
    """Make `imageio.v3` use this library for .pcd files, and for `plugin="photocd"`."""
    from imageio.config import FileExtension, PluginConfig, known_extensions, known_plugins  # noqa: PLC0415 - an optional library

    known_plugins["photocd"] = PluginConfig("photocd", "PhotoCDPlugin", f"{__package__}.imageio_v3")
    formats = known_extensions.setdefault(".pcd", [FileExtension(extension=".pcd", priority=[])])
    formats[0].priority = ["photocd", *(name for name in formats[0].priority if name != "photocd")]
