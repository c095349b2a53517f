"""The explorer's server, which answers on loopback only, and its downloads."""

import logging
import socket
from pathlib import Path
from tempfile import TemporaryDirectory

from flask import Response, abort, request
from werkzeug.serving import make_server

from gridmart.errors import GridmartError, InputError
from gridmart.explorer.app import build_app
from gridmart.explorer.reading import Reader
from gridmart.explorer.tables import has_table, sql_of
from gridmart.explorer.view import view_of
from gridmart.warehouse.outputs.export import write_result

HOST = "127.0.0.1"
# Dash starts from a script in its page, and plotly styles what it draws.
_POLICY = (
    "default-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; font-src 'self' data:; frame-ancestors 'none'"
)


def _download(reader: Reader, name: str, ending: str) -> Response:
    view = view_of(reader, request.args)
    if not has_table(name, view):
        abort(404)
    sql, headers = sql_of(name, view), {"Content-Disposition": f"attachment; filename={name}.{ending}"}
    if ending == "sql":
        return Response(f"{sql}\n", headers=headers, mimetype="text/plain")
    with TemporaryDirectory(prefix="gridmart-") as folder, reader.connected() as con:
        write_result(con.execute(sql), file := Path(folder, "table.csv"))
        return Response(file.read_bytes(), headers=headers, mimetype="text/csv")


def serve(db: Path, port: int) -> None:
    reader = Reader(db)
    reader.scenarios()  # a missing or foreign file is refused here, and not on the page
    flask = build_app(reader).server
    flask.config["TRUSTED_HOSTS"] = [HOST, "localhost"]  # another site's name could be made to point here
    flask.add_url_rule(
        "/table/<name>.<any(csv,sql):ending>", "table", lambda name, ending: _download(reader, name, ending)
    )
    flask.register_error_handler(GridmartError, lambda error: Response(str(error), 409, mimetype="text/plain"))

    @flask.after_request
    def guarded(response: Response) -> Response:
        response.headers["Content-Security-Policy"] = _POLICY
        return response

    try:
        listening = socket.create_server((HOST, port))
    except (OSError, OverflowError) as error:
        raise InputError(f"The port {port} cannot be used ({error}). Give another `--port`, or 0 for any.") from error
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    with listening:
        port = listening.getsockname()[1]
        server = make_server(HOST, port, flask, threaded=True, fd=listening.fileno())
        print(f"The explorer is at http://{HOST}:{port}/ until you press Ctrl-C.", flush=True)
        server.serve_forever()
