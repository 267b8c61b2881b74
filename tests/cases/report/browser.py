"""Drive headless Chromium through its debugging pipe, which needs no port and no other package."""

import base64
import json
import os
import select
import signal
import subprocess

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --remote-debugging-pipe"
)
DRAWN = "Promise.all([...document.querySelectorAll('.view')].map((view) => view.drawn))"


class Browser:
    """One tab. ``problems`` gathers its console's warnings and errors, and any request to the network."""

    def __init__(self, chromium, profile):
        flags = [*FLAGS.split(), f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]
        self._process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", chromium, *flags],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            env={**os.environ, "TZ": "Asia/Tokyo"},
            start_new_session=True,
        )
        self._unread, self._count, self._session, self._loaded, self.problems = b"", 0, {}, False, []
        tab = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **tab)
        for domain in ("Runtime", "Log", "Page", "Network"):
            self.call(f"{domain}.enable")
        self.resize(1280)

    def resize(self, width):
        size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": width < 600}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        self.value("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        self.value(DRAWN)

    def call(self, method, **params):
        self._count += 1
        message = {"id": self._count, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        while (reply := self._next()).get("id") != self._count:
            pass
        assert "result" in reply, reply
        return reply["result"]

    def _next(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], 120)[0], "Chromium is silent"
            chunk = self._process.stdout.read(1 << 20)
            assert chunk, "Chromium has stopped"
            self._unread += chunk
        text, self._unread = self._unread.split(b"\0", 1)
        message = json.loads(text)
        event, about = message.get("method"), message.get("params", {})
        self._loaded |= event == "Page.loadEventFired"
        if (
            event == "Runtime.exceptionThrown"
            or (event == "Runtime.consoleAPICalled" and about["type"] in ("warning", "error"))
            or (event == "Log.entryAdded" and about["entry"]["level"] in ("warning", "error"))
            or (event == "Network.requestWillBeSent" and about["request"]["url"].startswith("http"))
        ):
            self.problems.append(about)
        return message

    def open(self, path):
        self._loaded, self.problems = False, []
        self.call("Page.navigate", url=path.as_uri())
        while not self._loaded:
            self._next()
        self.value(DRAWN)

    def value(self, expression):
        reply = self.call("Runtime.evaluate", expression=expression, awaitPromise=True, returnByValue=True)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def choose(self, view, selector, place):
        self.value(
            f"""{{ const select = document.querySelector('#{view} select[name="{selector}"]');
            select.selectedIndex = {place};
            select.dispatchEvent(new Event('change', {{bubbles: true}})); }}"""
        )
        self.value(DRAWN)

    def picture(self, top, height):
        clip = {"x": 0, "y": top, "width": 1280, "height": height, "scale": 1}
        return base64.b64decode(
            self.call("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)["data"]
        )

    def close(self):
        self._process.stdin.close()  # Chromium quits when its pipe closes.
        try:
            self._process.wait(20)
        except subprocess.TimeoutExpired:
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
        self._process.stdout.close()
