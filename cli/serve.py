from . import options


def command(config: options.Config = None) -> None:
    """Run the scheduled and on-demand jobs of a settings file, through a Prefect server.

    \b
    Example:
      prefect server start &
      export PREFECT_API_URL=http://127.0.0.1:4200/api
      coldspace serve --config coldspace.toml
    """
    options.require(None, "archive", "COLDSPACE_ARCHIVE", config)

    from ..flows.deployments import serve
    from .console import print_text

    def announce(deployments: list[str]) -> None:
        print_text("Serving until interrupted:\n" + "\n".join(f"  {name}" for name in deployments))

    serve(config, on_ready=announce)
