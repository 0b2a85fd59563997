"""A Hugging Face Hub in memory, on loopback: the routes that the real clients use, and faults."""

import base64
import hashlib
import json
import re
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

import yaml

WRITER, READER = "writer-token", "reader-token"

_REPO = r"(?P<name>[^/]+/[^/]+?)"
_ROUTES = [
    ("POST", r"/api/repos/create", "create"),
    ("POST", r"/api/validate-yaml", "validate"),
    ("POST", rf"/api/datasets/{_REPO}/preupload/main", "preupload"),
    ("POST", rf"/datasets/{_REPO}\.git/info/lfs/objects/batch", "batch"),
    ("PUT", r"/lfs/(?P<oid>\w+)", "store"),
    ("POST", rf"/api/datasets/{_REPO}/commit/main", "commit"),
    ("POST", rf"/api/datasets/{_REPO}/tag/(?P<revision>[^/]+)", "tag"),
    ("GET|HEAD", rf"/datasets/{_REPO}/resolve/(?P<revision>[^/]+)/(?P<path>.+)", "resolve"),
    ("GET", rf"/api/datasets/{_REPO}/revision/(?P<revision>[^/]+)", "info"),
    ("GET", rf"/api/datasets/{_REPO}/tree/(?P<revision>[^/]+)/?(?P<folder>.*)", "tree"),
    ("POST", rf"/api/datasets/{_REPO}/paths-info/(?P<revision>[^/]+)", "paths"),
    ("GET", rf"/api/datasets/{_REPO}/xet-read-token/[^/]+", "xet_token"),
    ("GET|POST", r"/cas/.*", "cas"),
]


class Refusal(Exception):
    def __init__(self, status, code="", headers=None, page=None):
        content = page or {"error": code or "refused"}
        self.answer = status, content, {"X-Error-Code": code} | (headers or {})


@dataclass
class Repository:
    private: bool
    commits: dict = field(default_factory=dict)
    tags: dict = field(default_factory=dict)

    def add_commit(self, files):
        sha = hashlib.sha1(f"{id(self)}/{len(self.commits)}".encode()).hexdigest()
        self.commits[sha] = files
        return sha

    def sha(self, revision="main"):
        sha = list(self.commits)[-1] if revision == "main" else self.tags.get(revision, revision)
        if sha not in self.commits:
            raise Refusal(404, "RevisionNotFound")
        return sha

    def files(self, revision="main"):
        return self.commits[self.sha(revision)]


@dataclass
class Request:
    method: str
    headers: dict
    body: bytes
    query: dict

    @property
    def token(self):
        return self.headers.get("Authorization", "").removeprefix("Bearer ")


class Hub:
    """`log` lists (method, route, path). `strays` lists what was meant for any other host.

    With `xet`, large files are said to be in Xet storage, which holds nothing.
    """

    def __init__(self):
        self.repos, self.blobs, self.log, self.strays = {}, {}, [], []
        self.xet, self._faults = False, {}
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.hub = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()

    def stop(self):
        self._server.shutdown()
        self._server.server_close()

    def add_repo(self, name, private=False, files=None):
        self.repos[name] = Repository(private)
        self.repos[name].add_commit({".gitattributes": b"*.parquet filter=lfs\n"} | (files or {}))
        return self.repos[name]

    def before(self, route, *actions):
        """Run one action before each of a route's next requests. It may raise a Refusal."""
        self._faults[route] = list(actions)

    def refuse(self, route, status, times=1, after=0, **answer):
        def refusal():
            raise Refusal(status, **answer)

        self.before(route, *[lambda: None] * after, *[refusal] * times)

    def paths_of(self, method, route):
        return [path for *asked, path in self.log if asked == [method, route]]

    def answer(self, path, request):
        for methods, pattern, route in _ROUTES:
            if request.method in methods and (match := re.fullmatch(pattern, path)):
                arguments = {key: unquote(value) for key, value in match.groupdict().items()}
                self.log.append((request.method, route, arguments.get("path", path)))
                if self._faults.get(route):
                    self._faults[route].pop(0)()
                if route in ("create", "preupload", "batch", "commit", "tag"):
                    _require_writer(request)
                if "name" in arguments:
                    arguments["repo"] = self._visible(arguments.pop("name"), request)
                return getattr(self, f"_{route}")(request, **arguments)
        raise Refusal(404)

    def _visible(self, name, request):
        repo, known = self.repos.get(name), request.token in (WRITER, READER)
        if repo is None or (repo.private and not known):
            raise Refusal(404 if known else 401, "RepoNotFound")
        return repo

    def _create(self, request):
        asked = json.loads(request.body)
        name = f"{asked['organization']}/{asked['name']}"
        if name in self.repos:
            return 409, {"url": f"{self.url}/datasets/{name}"}, {}
        self.add_repo(name, private=asked.get("visibility") == "private")
        return 200, {"url": f"{self.url}/datasets/{name}"}, {}

    def _validate(self, request):
        yaml.safe_load(json.loads(request.body)["content"].split("---\n")[1])
        return 200, {}, {}

    def _preupload(self, request, repo):
        there = repo.files()
        files = [
            {
                "path": path,
                "uploadMode": "lfs" if _is_large(path) else "regular",
                "shouldIgnore": False,
                "oid": _oid(path, there[path]) if path in there else None,
            }
            for path in (file["path"] for file in json.loads(request.body)["files"])
        ]
        return 200, {"files": files}, {}

    def _batch(self, request, repo):
        objects = json.loads(request.body)["objects"]
        for wanted in objects:
            if wanted["oid"] not in self.blobs:
                wanted["actions"] = {"upload": {"href": f"{self.url}/lfs/{wanted['oid']}"}}
        return 200, {"objects": objects, "transfer": "basic"}, {}

    def _store(self, request, oid):
        if hashlib.sha256(request.body).hexdigest() != oid:
            raise Refusal(400)
        self.blobs[oid] = request.body
        return 200, {}, {}

    def _commit(self, request, repo):
        files = dict(repo.files())
        for line in map(json.loads, request.body.splitlines()):
            kind, value = line["key"], line["value"]
            if kind == "header" and value.get("parentCommit", repo.sha()) != repo.sha():
                raise Refusal(412)
            if kind == "file":
                files[value["path"]] = base64.b64decode(value["content"])
            elif kind == "lfsFile":
                files[value["path"]] = self.blobs[value["oid"]]
            elif kind == "deletedFile" and files.pop(value["path"], None) is None:
                raise Refusal(404, "EntryNotFound")
        sha = repo.add_commit(files)
        return 200, {"commitUrl": f"{self.url}/datasets/a/b/commit/{sha}", "commitOid": sha}, {}

    def _tag(self, request, repo, revision):
        tag = json.loads(request.body)["tag"]
        if tag in repo.tags:
            raise Refusal(409)
        repo.tags[tag] = repo.sha(revision)
        return 200, {}, {}

    def _resolve(self, request, repo, revision, path):
        headers = {"X-Repo-Commit": repo.sha(revision)}
        if path not in repo.files(revision):
            raise Refusal(404, "EntryNotFound", headers)
        content = repo.files(revision)[path]
        headers["ETag"] = f'"{_oid(path, content)}"'
        if self.xet and _is_large(path):
            route = f"{self.url}/api/datasets/acme/ships/xet-read-token/{revision}"
            headers |= {"X-Xet-Hash": _oid(path, content), "X-Xet-Refresh-Route": route}
        if span := re.fullmatch(r"bytes=(\d+)-(\d*)", request.headers.get("Range", "")):
            first, last = int(span[1]), min(int(span[2] or len(content)), len(content) - 1)
            headers["Content-Range"] = f"bytes {first}-{last}/{len(content)}"
            return 206, content[first : last + 1], headers
        return 200, content, headers

    def _xet_token(self, request, repo):
        token = {"casUrl": f"{self.url}/cas", "accessToken": "xet", "exp": 2**32}
        names = "X-Xet-Cas-Url", "X-Xet-Access-Token", "X-Xet-Token-Expiration"
        return 200, token, dict(zip(names, token.values(), strict=True))

    def _cas(self, request):
        raise Refusal(404)

    def _info(self, request, repo, revision):
        return 200, {"id": "a/b", "sha": repo.sha(revision), "private": repo.private}, {}

    def _tree(self, request, repo, revision, folder):
        prefix = f"{folder}/" if folder else ""
        recursive = request.query.get("recursive", [""])[0].lower() == "true"
        entries = [
            entry
            for path, entry in _entries(repo.files(revision)).items()
            if path.startswith(prefix) and (recursive or "/" not in path.removeprefix(prefix))
        ]
        if not entries:
            raise Refusal(404, "EntryNotFound")
        return 200, entries, {}

    def _paths(self, request, repo, revision):
        entries, asked = _entries(repo.files(revision)), parse_qs(request.body.decode())["paths"]
        return 200, [entries[path] for path in asked if path in entries], {}


def _require_writer(request):
    if request.token != WRITER:
        raise Refusal(403 if request.token == READER else 401)


def _is_large(path):
    return path.endswith(".parquet")


def _oid(path, content):
    if _is_large(path):
        return hashlib.sha256(content).hexdigest()
    return hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest()


def _entries(files):
    entries = {}
    for path, content in files.items():
        for slash in re.finditer("/", path):
            folder = path[: slash.start()]
            entries[folder] = {"type": "directory", "path": folder, "oid": "0" * 40}
        oid = _oid(path, content)
        entries[path] = {"type": "file", "path": path, "size": len(content), "oid": oid}
    return entries


class _Handler(BaseHTTPRequestHandler):
    def handle_any(self):
        url = urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = Request(self.command, self.headers, body, parse_qs(url.query))
        try:
            if not self.path.startswith("/"):
                self.server.hub.strays.append(self.path)
                raise Refusal(403)
            status, content, headers = self.server.hub.answer(url.path, request)
        except Refusal as refusal:
            status, content, headers = refusal.answer
        content = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(content)}).items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(content)

    do_GET = do_HEAD = do_POST = do_PUT = do_CONNECT = handle_any

    def log_message(self, *_):
        pass
