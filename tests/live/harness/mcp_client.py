"""Drives `uelc mcp` with the protocol's own client.

The arguments are the command, a model of the tenants with the entity `slow`, the database's URL,
and for a server the SQL that counts its queries of that entity.
"""

import json
import os
import pathlib
import sys

import anyio
import bridge
from mcp import Client, StdioServerParameters

UELC, MODEL, URL, RUNNING = sys.argv[1:]
WATCHER = bridge.Postgres() if URL.startswith("postgres") else bridge.Mysql()
BY_NAME = {
    "entity": "order",
    "select": ["customer.name as who", "revenue"],
    "where": "total > @least",
    "group_by": ["who"],
    "order_by": ["revenue desc"],
    "parameters": {"least:Decimal(10, 2)": 10},
}
# DuckDB's allocator otherwise holds on to freed pages for a time, and the size swings by 10 MB.
FREE_AT_ONCE = {"DUCKDB_JE_MALLOC_CONF": "dirty_decay_ms:0,muzzy_decay_ms:0"}


def server(*flags):
    arguments = ["mcp", "--model", MODEL, "--param", "tenant=7", *flags]
    variables = {**os.environ, **FREE_AT_ONCE, "UELC_DB": URL}
    return StdioServerParameters(command=UELC, args=arguments, env=variables)


async def call(client, tool, fails=False, **arguments):
    result = await client.call_tool(tool, arguments)
    assert result.is_error == fails, result
    return result.content[0].text


async def rows(client, tool, **arguments):
    return json.loads(await call(client, tool, **arguments))["rows"]


async def wait_for_queries(count):
    if not RUNNING:
        return await anyio.sleep(count / 2)
    with anyio.fail_after(30):
        while WATCHER.run(URL, RUNNING, None)[0][0] != count:
            await anyio.sleep(0.05)


def resident_kib():
    """That of this process's one child, the server."""
    for status in pathlib.Path("/proc").glob("[0-9]*/status"):
        try:
            fields = dict(line.split(":", 1) for line in status.read_text().splitlines())
        except OSError:
            continue
        if int(fields["PPid"]) == os.getpid():
            return int(fields["VmRSS"].split()[0])
    raise AssertionError("the server has gone")


async def use_each_tool(client):
    assert "total: Decimal(10, 2)" in await call(client, "describe", entity="order")
    assert "string.contains" in await call(client, "functions")
    found = await rows(client, "values", entity="order", attribute="customer.name", search="r CAFE")
    assert found == [["Harbour Café", 2]]
    assert "SELECT" in json.loads(await call(client, "check", **BY_NAME))["sql"]
    assert await rows(client, "query", **BY_NAME) == [["Harbour Café", 388], ["Corner Kiosk", 13.5]]


async def main():
    async with Client(server("--timeout", "600")) as client:
        tools = (await client.list_tools()).tools
        assert [tool.name for tool in tools] == [
            "describe",
            "functions",
            "values",
            "check",
            "query",
        ]
        assert all(tool.annotations.read_only_hint for tool in tools)

        async with anyio.create_task_group() as group:
            group.start_soon(client.call_tool, "query", {"entity": "slow"})
            await wait_for_queries(1)
            assert "customer" in await call(client, "describe")
            group.cancel_scope.cancel()
        await wait_for_queries(0)

        sizes = []
        for rounds in (50, 200):
            with anyio.fail_after(300):
                for _ in range(rounds):
                    await use_each_tool(client)
            sizes.append(resident_kib())
        assert sizes[1] < sizes[0] + 4096, sizes

    async with Client(server("--timeout", "2"), mode="legacy") as client:
        assert "E0605" in await call(client, "query", fails=True, entity="slow")
        await wait_for_queries(0)
        await use_each_tool(client)


anyio.run(main)
