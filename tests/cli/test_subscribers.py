"""--subscribers: the formats, as people save them; damaged files; and the lab that knows them."""
import json

import pytest

from support import IMSI, K, OPC, soft_card

# TS 35.208, test set 1
OP = "cdc202d5123e20f62b6d676ac72cb318"
AUTH = ["card", "auth", "--rand", "23553cbe9637a89d218ae64dae47bf35",
        "--autn", "55f328b43577b9b94a9ffac354dfafb3", "--sqn", "0xff9bb4d0b5e0", "--show-keys"]
RES = "a54211d5e3ba50bf"
OTHER, OTHER_KEY = "001010000000001", "0f" * 16
FILE = ["--subscribers", "subs"]


def open5gs(imsi, k, op=None, opc=None):
    return {"_id": {"$oid": "0" * 24}, "imsi": imsi,
            "security": {"k": k, "op": op, "opc": opc, "sqn": {"$numberLong": "281474976710000"}}}


CSV = f"IMSI,K,OPC\n{OTHER},{OTHER_KEY},{OTHER_KEY}\n{IMSI},{K},{OPC}\n"
SPACED_K = " ".join(K[at:at + 8] for at in range(0, 32, 8)).upper()
EXPORT = [open5gs(OTHER, OTHER_KEY, op=OTHER_KEY), open5gs(IMSI, SPACED_K, opc=OPC)]
FORMATS = {
    "csv": CSV,
    "tabs": CSV.replace(",", "\t"),
    "sep": "sep=:\n" + CSV.replace(",", ":"),
    "marked-header": "#" + CSV,
    "title": "IMSI;for the test of 20260101\n\n" + CSV.replace(",", ";") + ";;\n\n",
    "reordered": f'Note,op,Ki (hex), imsi\n"a, ""b""\nc",0x{OP},"{SPACED_K}",="{IMSI}"\n',
    "pysim": "IMSI,ICCID,ACC,PIN1,PUK1,Ki,OPC,ADM1\n"
             f"{IMSI},8900100000000000015,0002,4321,87654321,{K},{OPC},13572468\n",
    "srsran": f"# Name,Auth,IMSI,Key\n#old,mil,{IMSI},{K},opc,{K},8000,000000000040,9,dynamic\n"
              f"a,xor,{OTHER},{OTHER_KEY},opc,{OTHER_KEY},9001,000000001234,7,dynamic\n"
              f"b,mil,{IMSI},{K},op,{OP},8000,ffffffffff00,9,172.16.0.2\n",
    "sipp": f"SEQUENTIAL\n# phone;IMSI\n15555550100;{IMSI};ims.example.org;[authentication "
            f"username=ue1@ims.example.org aka_K=0x{K} aka_OP=0x{OP} aka_AMF=0x8000]\n",
    "sipp-quoted": f'"RANDOM"\n"{IMSI};[authentication aka_K=0x{K} aka_OP=0x{OP}]"\n',
    "no-break-spaces": CSV.replace(K, SPACED_K.replace(" ", "\xa0")),
    "sipp-printf": "USER,PRINTF=4,PRINTFOFFSET=123456783,PRINTFMULTIPLE=2\n"
                   f"00101%010d;[authentication username=u%d@x.org aka_K=0x{K} aka_OPc=0x{OPC}]\n",
    "open5gs-array": json.dumps(EXPORT, indent=2),
    "open5gs-lines": "\n".join(map(json.dumps, EXPORT)),
    "field-case-15-pyhss":
        "auc_id,ki,opc,amf,sqn,iccid,imsi,batch_name,sim_vendor,esim,pin1,adm1,algo,last_modified\n"
        f"1,{K},{OPC},8000,32,NULL,{IMSI},,,0,,,3,2026-01-05T10:00:00Z\n",
    "field-case-16-magma":
        '"Name","IMSI","Auth Key","Auth OPC","Service","Forbidden Network Types","Data Plan"\n'
        f'"phone1","IMSI{IMSI}","{K}","{OPC}","ACTIVE",,"default",\n',
    "field-case-17-spaces":
        "PIN1 PUK1 PIN2 PUK2 ADM  ICCID IMSI ACC MSISDN KI OPC\n1111 22222222 3333 44444444 "
        f"3535353535353535   89001010000000000000017 {IMSI} 0001 15555550123 {K} {OPC} \n",
    "field-case-18-amarisoft":
        f'ue_db: [{{ sim_algo: "milenage", /* lab card */ imsi: "{IMSI}", amf: 0x9001, '
        f'opc: "{OPC}", K: "{K}", }}]',
    "amarisoft-mme": '/* ue_db: [] */\n{\n  plmn: "00101", // it\'s a test\n  ue_db: [\n'
                     f'  {{ imsi: "{OTHER}", K: "{OTHER_KEY}", impu: ["tel:0600"], }},\n'
                     f'  {{ imsi: "{IMSI}", K: "{K}", op: "{OP}" }},\n  ],\n  x: [1],\n}}',
    "mongo-shell": f"[\n  {{ _id: ObjectId('{'0' * 24}'), imsi: '{IMSI}', security: "
                   f"{{ k: '{K}', op: null, opc: '{OPC}', sqn: Long('97') }} }}\n]",
    "mysql": f"+---+---+\n| imsi | ki | op | opc |\n+---+---+\n| {IMSI} | {K} | {OP} | NULL |\n"
             "+---+---+\n",
    "psql": f" imsi | ki | opc\n------+----+-----\n {IMSI} | {K} | {OPC}\n(1 row)\n",
    "pysim-without-header": f"Magic,8900100000000000015,001,01,{IMSI},ffff,{K},{OPC}\n",
}


def save(imsue, text, encoding="utf-8", name="subs"):
    (imsue.home / name).write_bytes(text.encode(encoding))


@pytest.mark.parametrize("name", FORMATS)
def test_format(imsue, name):
    for bom, encoding, end in ("", "utf-8", "\n"), ("\ufeff", "utf-16-le", "\r\n"):
        save(imsue, bom + FORMATS[name].replace("\n", end), encoding)
        assert imsue.json(*AUTH, *FILE, "--imsi", IMSI)["res"] == RES


@pytest.mark.parametrize("bom, encoding, end", [
    ("\ufeff", "utf-8", "\r\n"), ("", "utf-16-le", "\r"), ("", "utf-16-be", "\n"),
    ("\ufeff", "utf-16-be", "\r\n")])
def test_encoding_of_file_and_profile(imsue, bom, encoding, end):
    save(imsue, bom + CSV.replace("\n", end), encoding)
    save(imsue, f"{bom}subscribers = subs{end}imsi = {IMSI}{end}", encoding, "p.ini")
    assert imsue.json(*AUTH, "--profile", "p.ini")["res"] == RES


def test_body_in_utf16(imsue):
    save(imsue, '<?xml version="1.0" encoding="UTF-16"?>\r\n<simservs xmlns='
         '"http://uri.etsi.org/ngn/params/xml/simservs/xcap"/>', "utf-16", "body.xml")
    run = imsue("xcap", "put", "--lab", "--body", "body.xml", "-v").expect(0)
    assert '<?xml version="1.0" encoding="UTF-8"?>' in run.stderr


@pytest.mark.parametrize("text, options", [
    (f"imsi,ki\n{IMSI},{K}\n", ["--op", OP]),
    (f"{IMSI}\n", ["--k", K, "--opc", OPC]),
    (f"imsi,k,opc\n{IMSI},{K},{OPC}\n", ["--k", OTHER_KEY, "--op", OTHER_KEY])])
def test_options_fill_only_the_gaps_and_one_row_needs_no_imsi(imsue, text, options):
    save(imsue, text)
    assert imsue.json(*AUTH, *FILE, *options)["res"] == RES


def test_identities(imsue):
    save(imsue, FORMATS["sipp"])
    card = imsue.json("card", *FILE)
    assert (card["imsi"], card["impi"]) == (IMSI, "ue1@ims.example.org")


def with_cell(title, cell, imsi=IMSI):
    return f"IMSI,K,OPC,{title}\n{imsi},{K},{OPC},{cell}\n"


@pytest.mark.parametrize("text, mnc, warning", [
    (with_cell("Operator code", OP), "001", "line 2: column 4 seems to hold a key"),
    (json.dumps({"imsi": IMSI, "k": K, "opc": OPC, "opValue": OP}), "001", "seems to hold a key"),
    (with_cell("KIC1", OP), "001", None),
    (with_cell("MSISDN", "1.55556E+10"), "001", "a spreadsheet has turned into a number"),
    (with_cell("MNC", "", "310410000000001"), "041", "those of MCC 310 have three digits"),
    (with_cell("MNC", "410", "310410000000001"), "410", None),
    (with_cell("MNC", "30", "310030000000001"), "030", "lost its leading zeros: using 030"),
    (with_cell("MNC", "1"), "001", None),
    (with_cell("MNC", "02"), "001", "not the one in the IMSI"),
], ids=lambda value: "" if "\n" in str(value) or "{" in str(value) else value)
def test_field_cases_16_and_19_what_may_be_wrong_is_a_warning(imsue, text, mnc, warning):
    save(imsue, text)
    card = imsue.json("card", *FILE)
    assert f".mnc{mnc}." in card["domain"]
    assert [warning in text for text in card["warnings"]] == [True] * bool(warning)
    assert OP not in str(card)


def test_field_case_19_mnc_of_three_digits(imsue):
    card = ["card", *soft_card("310410000000001")]
    assert "give --mnc-len" in imsue.json(*card)["warnings"][0]
    assert imsue.json(*card, "--mnc-len", 2)["warnings"] == []


@pytest.mark.parametrize("text, expected", [
    (CSV.replace(IMSI, "1.01E+12"), ", line 3: a spreadsheet has turned the IMSI into a number"),
    (CSV.replace(IMSI, IMSI[2:]), ", line 3: the IMSI has 13 digits, and seems to have lost"),
    (CSV.replace(K, "4.65E+31"), ", line 3: a spreadsheet has turned K into a number"),
    (CSV.replace(OPC, OPC[:30]), ", line 3: OPc has 30 hex digits, not 32"),
    (CSV.replace(OTHER, IMSI), f", line 3: the IMSI {IMSI} is already on line 2"),
    (CSV.replace("IMSI,K", "K,IMSI"), ", line 2: the IMSI has characters other than digits"),
    (CSV.replace("OPC", "Ki"), ", line 1: the columns 2 and 3 name the same thing"),
    (CSV.replace("OPC", "PUK"), ", line 2: the row has no OPc or OP"),
    (CSV.replace(OTHER, '"' + OTHER), ", line 2: a quote is never closed"),
    (f"imsi,k,opc,impi\n{IMSI},{K},{OPC},m\xfcller@example.org",
     ", line 2: the encoding is neither UTF-8 nor UTF-16"),
    (CSV.split("\n", 1)[1], ": no header names an IMSI column"),
    (f"RANDOM\n{IMSI};{K};{OPC}", ", line 2: nothing says whether a key in this row is K"),
    (FORMATS["sipp"].replace(IMSI, "1,01E+12"), ", line 3: a spreadsheet has turned the IMSI"),
    (FORMATS["sipp-printf"].replace("u%d", "u%s"), ", line 2: a template takes only %d"),
    (FORMATS["open5gs-lines"].replace(f'"{OPC}"', OPC), ", line 2: this is not valid JSON"),
    (FORMATS["open5gs-lines"].replace(f'"{IMSI}"', IMSI[2:]), ', line 2: "imsi" is not a string'),
    (FORMATS["field-case-17-spaces"].replace(" 0001 ", " "), ", line 2: spaces part the columns"),
    (FORMATS["amarisoft-mme"].replace("op:", "\n#if X\nop:"), ", line 7: this is not valid in"),
    (FORMATS["pysim-without-header"].replace(K, "?") + FORMATS["pysim-without-header"],
     ", line 1: character 1 of K"),
    (FORMATS["srsran"].replace("a,xor", "a,comp128"), ", line 3: the algorithm is not"),
    ("IMSI,K\n", " has no subscribers"),
    (CSV, " has 2 subscribers, and card needs one"),
], ids=lambda value: "" if "\n" in value else value)
def test_refusal_names_line_and_cause_but_no_key(imsue, text, expected):
    save(imsue, text, "latin-1")
    run = imsue("card", *FILE).expect(2)
    assert "subs" + expected in run.stderr
    assert not any(key[:8] in run.stderr + run.stdout for key in (K, OPC, OTHER_KEY))


def test_lab_knows_just_the_rows_with_their_own_keys(imsue, start_lab):
    save(imsue, "imsi,k,opc,impi,impu\n"
         f"{OTHER},{OTHER_KEY},{OTHER_KEY},ann@example.org,sip:desk@example.org\n{IMSI},{K},{OPC}")
    start_lab("--subscribers", str(imsue.home / "subs"), card=[])
    register = ["register", "--pcscf", "127.0.0.1"]
    assert imsue.json(*register, *FILE, "--imsi", OTHER)["impi"] == "ann@example.org"
    imsue(*register, *soft_card(), "--sqn", "0x100000").expect(0)
    stranger = imsue(*register, *soft_card("001010000000002"))
    assert stranger.status != 0 and "403" in stranger.stderr
    wrong_keys = imsue(*register, *soft_card(k=OTHER_KEY))
    assert wrong_keys.status != 0 and "MAC" in wrong_keys.stderr


def test_private_lab_bootstraps_a_row(imsue):
    save(imsue, CSV)
    imsue("xcap", "oip", "on", "--lab", *FILE, "--imsi", OTHER).expect(0)
