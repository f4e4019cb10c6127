"""The language server, through a client that holds it to the protocol."""

import json
import sys

import pytest
import pytest_lsp
from lsprotocol import types
from pygls.exceptions import JsonRpcException

pytestmark = pytest.mark.asyncio

URI = "file:///work/model.json"
DOCUMENT = types.TextDocumentIdentifier(URI)
# Each expression stands after characters that UTF-8, UTF-16 and JSON all count differently.
MODEL = r"""{
  "parameters": [{ "name": "since", "type": "DateTime" }],
  "entities": [
    { "name": "customer", "key": ["id"],
      "attributes": [
        { "name": "id", "type": "Int32" },
        { "name": "full name", "type": "String", "description": "As *typed* <b>" }
      ],
      "relationships": [
        { "name": "orders", "entity": "order", "cardinality": "many", "on": { "id": "buyer" } }
      ] },
    { "name": "order",
      "attributes": [
        { "name": "buyer", "type": "Int32" },
        { "name": "total", "type": "Decimal(10, 2)" },
        { "name": "placed", "type": "DateTime" },
        { "name": "large", "expression": "total > 100", "tests": [{ "given": { "total": 5 }, "expect": false }] },
        { "description": "🙂é", "name": "new", "expression": "\"🙂\u00e9\ud83d\ude00\" != \"\" && TYPED" }
      ],
      "measures": [{ "name": "revenue", "expression": ["sum(", "  total)"] }],
      "relationships": [
        { "name": "customer", "entity": "customer", "cardinality": "one", "on": { "buyer": "id" } }
      ] }
  ]
}
""".replace("\n", "\r\n")


@pytest_lsp.fixture(
    params=["neovim", "visual-studio-code"],
    config=pytest_lsp.ClientServerConfig(server_command=[sys.executable, "-m", "uelc", "lsp"]),
)
async def client(request, lsp_client: pytest_lsp.LanguageClient):
    capabilities = pytest_lsp.client_capabilities(request.param)
    await lsp_client.initialize_session(types.InitializeParams(capabilities))
    yield
    await lsp_client.shutdown_session()


def position(text, offset):
    *earlier, line = text[:offset].split("\n")
    return types.Position(len(earlier), len(line.encode("utf-16-le")) // 2)


def offset_of(text, place):
    lines = text.split("\n")
    start = lines[place.line].encode("utf-16-le")[: 2 * place.character].decode("utf-16-le")
    return sum(len(line) + 1 for line in lines[: place.line]) + len(start)


def covered(text, span):
    return text[offset_of(text, span.start) : offset_of(text, span.end)]


def edited(text, edits):
    spans = [
        (offset_of(text, own.range.start), offset_of(text, own.range.end), own.new_text)
        for own in edits
    ]
    for start, end, new in sorted(spans, reverse=True):
        text = text[:start] + new + text[end:]
    return text


async def published(client):
    await client.wait_for_notification(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
    return list(client.diagnostics[URI])


async def typed(client, expression):
    """Opens a sound model, and types into it. `^` marks the cursor."""
    first = MODEL.replace("TYPED", "true")
    client.text_document_did_open(
        types.DidOpenTextDocumentParams(types.TextDocumentItem(URI, "json", 1, first))
    )
    assert await published(client) == []
    start, new = MODEL.index("TYPED"), expression.replace("^", "")
    change = types.TextDocumentContentChangePartial(
        types.Range(position(first, start), position(first, start + 4)), new
    )
    client.text_document_did_change(
        types.DidChangeTextDocumentParams(types.VersionedTextDocumentIdentifier(2, URI), [change])
    )
    text = MODEL.replace("TYPED", new)
    return text, position(text, start + max(0, expression.find("^"))), await published(client)


@pytest.mark.parametrize(
    ("wrong", "marked", "mended"),
    [
        ("totl > 1", "totl", "total > 1"),
        ("total = 1", "=", "total == 1"),
        ("large and true", "and", "large && true"),
        (r"customer.fullname == \"a\"", "fullname", r"customer.$\"full name\" == \"a\""),
        (
            r"datetime.add(placed, 1, \"dya\") > @since",
            r"\"dya\"",
            r"datetime.add(placed, 1, \"day\") > @since",
        ),
        ("customer.orders.totl > 1", "totl", "customer.orders.total > 1"),
        ("placed > @sinc", "@sinc", "placed > @since"),
        ("total between 1", "between", None),
    ],
)
async def test_a_fault_is_marked_and_mended(client, wrong, marked, mended):
    text, _, [found] = await typed(client, wrong)
    assert covered(text, found.range) == marked
    asked = types.CodeActionParams(DOCUMENT, found.range, types.CodeActionContext([found]))
    actions = await client.text_document_code_action_async(asked)
    results = [edited(text, action.edit.changes[URI]) for action in actions]
    assert results == ([MODEL.replace("TYPED", mended)] if mended else [])


@pytest.mark.parametrize(
    ("before", "label", "after"),
    [
        ("tot^", "total", "total"),
        ("rev^", "revenue", "revenue"),
        ("customer.^", "full name", r"customer.$\"full name\""),
        (r"customer.$\"fu^\" != 1", "full name", r"customer.$\"full name\" != 1"),
        ("sum(customer.orders.la^", "large", "sum(customer.orders.large"),
        ("@^", "since", "@since"),
        ("string.le^", "length", "string.length"),
        ("countD^", "countDistinct", "countDistinct"),
        (r"datetime.truncate(placed, \"mo^\")", "month", r"datetime.truncate(placed, \"month\")"),
        ("datetime.add(placed, 1, ^", "year", r"datetime.add(placed, 1, \"year\""),
        (
            r"datetime.inZone(placed, \"amsterd^",
            "Europe/Amsterdam",
            r"datetime.inZone(placed, \"Europe/Amsterdam",
        ),
        # The file is then no longer JSON.
        ('pla^" + "', "placed", 'placed" + "'),
    ],
)
async def test_the_first_completion_fits(client, before, label, after):
    text, cursor, _ = await typed(client, before)
    found = await client.text_document_completion_async(types.CompletionParams(DOCUMENT, cursor))
    item = found.items[1] if before == "customer.^" else found.items[0]
    assert (item.label, edited(text, [item.text_edit])) == (label, MODEL.replace("TYPED", after))


async def test_a_signature_marks_the_argument(client):
    _, cursor, _ = await typed(client, "datetime.add(coalesce(placed, placed), ^")
    found = await client.text_document_signature_help_async(
        types.SignatureHelpParams(DOCUMENT, cursor)
    )
    [own] = found.signatures
    assert own.label.startswith("datetime.add(") and found.active_parameter == 1
    assert own.label[slice(*own.parameters[2].label)] == "unit: String"


@pytest.mark.parametrize(
    ("expression", "parts"),
    [
        ("la^rge", ["large: Bool", "total > 100", '"order"."total" > 100']),
        (r"customer.$\"full^ name\" == \"\"", ["String, or null", r"As \*typed\* \<b\>"]),
        ("customer.orders.reve^nue > 1", ["Decimal(", "SUM("]),
        ("isN^ull(total)", ["isNull(x?"]),
    ],
)
async def test_a_hover_has_the_type_the_description_and_the_sql(client, expression, parts):
    _, cursor, _ = await typed(client, expression)
    found = await client.text_document_hover_async(types.HoverParams(DOCUMENT, cursor))
    assert [part for part in parts if part not in found.contents.value] == []


async def test_a_name_leads_to_its_definition_and_its_uses(client):
    text, cursor, _ = await typed(client, "sum(customer.orders.to^tal) > 1")
    place = await client.text_document_definition_async(types.DefinitionParams(DOCUMENT, cursor))
    assert place.range.start == position(text, text.index('total", "type"'))
    asked = types.ReferenceParams(types.ReferenceContext(False), DOCUMENT, cursor)
    assert [
        covered(text, own.range) for own in await client.text_document_references_async(asked)
    ] == ["total"] * 4


async def test_a_rename_reaches_the_whole_model_and_keeps_the_column(client):
    text, cursor, _ = await typed(client, "to^tal > 1")
    offered = await client.text_document_prepare_rename_async(
        types.PrepareRenameParams(DOCUMENT, cursor)
    )
    assert offered.placeholder == covered(text, offered.range) == "total"
    found = await client.text_document_rename_async(types.RenameParams(DOCUMENT, cursor, 'net "é"'))
    order = json.loads(edited(text, found.changes[URI]))["entities"][1]
    assert order["attributes"][1] == {
        "name": 'net "é"',
        "column": "total",
        "type": "Decimal(10, 2)",
    }
    assert order["attributes"][3]["tests"][0]["given"] == {'net "é"': 5}
    assert order["measures"][0]["expression"] == ["sum(", r'  $"net \"é\"")']
    with pytest.raises(JsonRpcException, match="taken"):
        await client.text_document_rename_async(types.RenameParams(DOCUMENT, cursor, "placed"))


async def test_formatting_changes_only_expressions(client):
    text, _, _ = await typed(client, "total>1&&large")
    asked = types.DocumentFormattingParams(DOCUMENT, types.FormattingOptions(2, True))
    new = edited(text, await client.text_document_formatting_async(asked))
    assert json.loads(new) == json.loads(MODEL.replace("TYPED", "total > 1 && large"))
    assert new.count("\r\n") == text.count("\r\n")


async def test_another_json_file_is_left_alone(client):
    other = types.TextDocumentItem("file:///work/package.json", "json", 1, '{ "name": 1 }')
    client.text_document_did_open(types.DidOpenTextDocumentParams(other))
    await client.wait_for_notification(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
    assert not client.diagnostics[other.uri]
