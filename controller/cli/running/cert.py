"""`cellctl cert`: which OPC UA clients the operator server trusts."""

from typing import Annotated

import typer

from controller.cli.common import AsJson, Config, print_json
from controller.cli.output.listing import print_result, print_rows
from controller.errors import BadInputError, CannotError
from controller.line.reader import read_line
from controller.opcua.certificates import read_certificate
from controller.server.security.authorities import is_authority
from controller.server.security.certificates import Certificates, Known, in_date

_WHICH = "A DER or PEM file, or the start of a thumbprint from `cellctl cert list`."

cert = typer.Typer(
    help="""Manage the client certificates that may connect. A running daemon follows each change at once.

    Example: cellctl cert trust panel.der --config cell.toml
    """
)


def _describe(known: Known) -> dict[str, str]:
    return {
        "thumbprint": known.thumbprint,
        "subject": known.certificate.subject.rfc4514_string(),
        "expires": known.certificate.not_valid_after_utc.date().isoformat(),
    }


@cert.command("list")
def list_known(config: Config, as_json: AsJson = False) -> None:
    """List the server's own certificate, the trusted ones, and those refused, newest first.

    `issued` came in on a trusted authority's word, and `barred` are distrusted whoever issued them.

    Example: cellctl cert list --config cell.toml
    """
    certificates = Certificates(read_line(config))
    own = certificates.server_path
    groups = {
        "server": [Known(own, read_certificate(own))] if own.exists() else [],
        "trusted": certificates.trusted(),
        "issued": certificates.issued(),
        "barred": certificates.barred(),
        "refused": certificates.refused(),
    }
    if as_json:
        print_json(
            {
                name: [{**_describe(it), "file": str(it.path)} for it in group]
                for name, group in groups.items()
            }
        )
        return
    rows = [(name, *_describe(known).values()) for name, group in groups.items() for known in group]
    print_rows(("", "Thumbprint", "Subject", "Expires"), rows, "There are no certificates yet.")


@cert.command()
def trust(
    config: Config,
    file: Annotated[str | None, typer.Argument(help=_WHICH)] = None,
    latest: Annotated[bool, typer.Option("--latest", help="Trust the certificate refused last.")] = False,
    as_json: AsJson = False,
) -> None:
    """Trust a client's certificate, or an authority's and so all it issues. To overrule takes an account too.

    Example: cellctl cert trust panel.der --config cell.toml
    """
    certificates = Certificates(read_line(config))
    if latest == (file is not None):
        raise BadInputError(
            "Give one of a file, a thumbprint and --latest. `cellctl cert list` shows the choice."
        )
    chosen = certificates.refused() if file is None else [certificates.find(file)]
    if not chosen:
        raise CannotError("No certificate has been refused. Let the client try to connect first.")
    certificates.trust(chosen[0])
    about = _describe(chosen[0])
    text = f"Trusted {about['subject']}, thumbprint {about['thumbprint']}."
    if is_authority(chosen[0].certificate):
        text += " It is a certificate authority, so every client that it has signed is trusted too."
    if not in_date(chosen[0].certificate):
        text += " It has expired or is not yet valid, so it will be refused all the same."
    print_result(text, as_json=as_json, **about)


@cert.command()
def distrust(
    file: Annotated[str, typer.Argument(help=_WHICH)], config: Config, as_json: AsJson = False
) -> None:
    """Stop trusting a certificate, even one that a trusted authority issued, and end its sessions.

    Example: cellctl cert distrust 3fa85f64 --config cell.toml
    """
    certificates = Certificates(read_line(config))
    known = certificates.find(file)
    certificates.distrust(known)
    about = _describe(known)
    print_result(f"No longer trusting {about['subject']}.", as_json=as_json, **about)
