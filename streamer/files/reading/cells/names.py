"""What columns are called. Within a role, a name that comes earlier is preferred."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from streamer.errors import UsageError
from streamer.files.reading.cells.field_names import quote_field, volume_role
from streamer.files.reading.cells.numbers import CURRENCIES

_NAMES = {
    "symbol": """symbol ticker sym tickersymbol tckrsymb tradingsymbol mnemonic tscode thscode windcode
        sinfowindcode symroot stockcode securitycode seccode code ric instrumentid instrument contract
        pair currencypair productid instid secid securityid security orderbookid instrumentname product
        company uniqueid stkcd scrip sccode underlying asset stock coin market 股票代码 证券代码 合约代码
        指数代码 基金代码 代码 合约 股票代碼 證券代號 代號 代碼 銘柄コード コード 종목코드 тикер símbolo
        simbolo symbole isin wkn tic permno instrumenttoken indexname
        name 名称 股票名称 证券简称 证券名称 名稱 품목""",
    "end": """closetime timeclose closetimestamp endtime timeend timeperiodend periodend barend end eob
        结束时间""",
    "time": """time timestamp datetime timestamps tradetime tradetimestamp transacttime transactiontime
        tsevent siptimestamp participanttimestamp exchangetime exchangetimestamp eventtime ts timems
        timestampms unix unixtime unixtimestamp epoch epochtime mts dateandtime datetimestamp bartime
        date dates actionday 业务日期 calendardate tradedate tradingdate tradingday trddt traddt tradedt
        date1 observationdate pricedate navdate businessdate sessiondate exchangedate effectivedate
        datadate asofdate timeperiod dt day dtyyyymmdd gmttime utc gmt snappedat createdat executedat
        updatetime 最后修改时间 时间 日期 交易时间 成交时间 交易日期 日期时间 交易日 时间戳 净值日期
        時間 日付 日時 時刻 날짜 일자 시간 datum zeit uhrzeit zeitstempel datumzeit fecha hora data ora
        heure tijd tarih czas дата время
        timeofday seconds secondssincemidnight""",
    "start": """opentime timeopen opentimestamp starttime timestart timeperiodstart periodstart
        windowstart barstart candlebegintime start begin bob localtime localtimestamp tsrecv 开盘时间
        开始时间""",
    "open": """open openprice opening openingprice priceopen pxopen openpx opnpric openindexvalue
        startprice eröffn 开 first opn 开盘价 开盘 今开盘 今开 开盘点位 開盤價 開盤 始値 시가 eröffnung
        eröffnungskurs erster erstereröffnung ouverture ouv apertura abertura otwarcie açılış открытие
        откр opnprc openprc oppr prcod""",
    "high": """high highprice highest highestprice pricehigh pxhigh highpx hghpric highindexvalue
        maxprice 高 dayhigh max maximum hi 最高价 最高 最高点位 最高價 高値 고가 hoch höchst höchstkurs
        tageshoch plushaut haut máximo máxima massimo hoog najwyzszy yüksek максимум макс hiprc
        hipr prchd""",
    "low": """low lowprice lowest lowestprice pricelow pxlow lowpx lwpric lowindexvalue minprice 低
        daylow min minimum lo 最低价 最低 最低点位 最低價 安値 저가 tief tiefst tiefstkurs tagestief
        plusbas bas mínimo mínima minimo laag najnizszy düşük минимум мин loprc lopr
        prcld""",
    "close": """close closeprice closing closingprice priceclose closelast pxlast pxclose closepx
        clspric closeindexvalue endprice 收 closingindexvalue officialclose 收盘价 收盘 今收盘 今收
        收盘点位 收盤價 收盤 終値 종가 schluss schlusskurs clôture clot cierre fechamento chiusura slot
        slotkoers zamkniecie kapanış закрытие clsprc clpr prccd""",
    "last": """last lastprice lasttradedprice lasttrade lastpric lastpx ltp trdprc1 latest
        currentprice current 最新价 最新
        现价 letzter zuletzt dernier último ultimo şimdi""",
    "price": """price tradeprice px prc prices 成交价 成交价格 价格 價格 成交價 kurs preis prix cours
        precio preço koers цена""",
    "valuation": """settle settlement settlementprice settleprice pxsettle 结算价 adjclose adjustedclose
        closeadj adjcloseprice adjustedcloseprice closeadjusted 复权收盘价 value obsvalue rate
        exchangerate nav level indexlevel indexvalue 单位净值 wert valor""",
    "size": """size qty quantity tradesize tradeqty tradequantity lastsize lastqty sz shares lots
        baseqty 数量 现手 手数 數量 stück stücke stuecke menge anzahl quantidade cantidad""",
    "volume": """volume vol totalvolume tradevolume tradedvolume volumetraded pxvolume basevolume
        baseassetvolume volumefrom realvolume totaltradedquantity totaltradequantity tottrdqty
        ttltrdqnty ttltradgvol sharestraded noofshares noofshrs tradedqty nshares numberofshares
        contracts 成交量 成交数量 总手 交易量 成交股數 出来高 거래량 volumen wolumen hacim объем объём
        dnshrtrd trdvol cshtrd tickvol tickvolume adjvolume cumvolume cumvol cumulativevolume
        accvolume accumulatedvolume cumqty totalvolumetraded volumetradedtoday 累计成交量 总量""",
    "amount": "amount amt",
    "turnover": """turnover totalturnover quotevolume quoteassetvolume quotevol volumeto volumequote
        tradedvalue valuetraded totaltradedvalue tottrdval ttltrfval turnoverlacs netturnov dollarvolume
        notional money 成交额 成交金额 金额 成交額 成交金額 売買代金 거래대금 umsatz dnvaltrd trdsum
        volumefinanceiro""",
    "vwap": """vwap vw wap weightedaverage weightedprice volumeweightedaverageprice eqyweightedavgpx
        waprice averageprice avgprice 均价 成交均价 加权平均价""",
    "zone": "timezone tz zone",
    "quote": "mid",
    "other": """prevclose previousclose preclose priorclose lastclose 前收盘 前收盘价 昨收 昨收盘 昨收价
        change chg pctchg pctchange changepercent 涨跌幅 涨跌额 振幅 换手率 openinterest openint oi
        持仓量 marketcap id tradeid no index unnamed0 row count trades side exchange currency dividends
        stocksplits spread weekday note notes comment comments source
        type action eventtype condition conditions""",
}
_CALENDAR = {
    "year": "year yyyy 年",
    "month": "month 月",
    "hour": "hour",
    "minute": "minute",
    "second": "second",
    "millisecond": "updatemillisec millisec millisecond milliseconds msec 最后修改毫秒 毫秒",
}
_LETTERS = {"t": "time", "p": "price", "q": "size", "v": "volume"}
_BAR_LETTERS = {"d": "time", "o": "open", "h": "high", "l": "low", "c": "close", "q": "turnover"}
# After a name, these make it another figure rather than give its unit.
_QUALIFIER = re.compile(r"%|prev|adj|chg|change|pct|bid|ask|52|复权|率")
LONGEST_HEADER = 80
_MOST_UNKNOWN = 8  # Among so many strange names, single letters mean something else.


def plain_name(text: str) -> str:
    """Lower case, without accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


_ROLES = {
    plain_name(name): (role, rank)
    for role, names in (_NAMES | _CALENDAR).items()
    for rank, name in enumerate(names.split())
}
_LOOSE = 1000


def same_name(one: str, other: str) -> bool:
    return plain_name(one) == plain_name(other) != ""


def find_columns(names: list[str], header: str, option: str) -> list[int]:
    """The columns that the user means by `header`: a name, or else a position counted from 1."""
    found = [index for index, name in enumerate(names) if name == header.strip()]
    found = found or [index for index, name in enumerate(names) if same_name(name, header)]
    if not found and re.fullmatch(r"[0-9]{1,5}", header) and 0 < int(header) <= len(names):
        found = [int(header) - 1]
    if not found:
        raise UsageError(f"there is no column {header!r} for {option}; {listing(names)}")
    return found


def listing(names: list[str]) -> str:
    if not any(names):
        return f"it has no header, so give a position from 1 to {len(names)}"
    shown = [name[:30] for name in names if name]
    return "its columns are " + ", ".join(shown[:15]) + (", …" if len(shown) > 15 else "")


@lru_cache(maxsize=4096)
def role_of(header: str) -> tuple[str, int]:
    """A header's role, or an empty one, and its rank among that role's names.

    >>> [role_of(name)[0] for name in ("<CLOSE>", "4. close", "成交额(万元)", "Volume BTC", "Close %")]
    ['close', 'close', 'turnover', 'volume', 'other']
    """
    # `#NAME?` and `#VALUE!` are a spreadsheet's errors.
    if len(header) > LONGEST_HEADER or re.fullmatch(r"#\w+[!?]", header):
        return "", 0
    text = unicodedata.normalize("NFKC", header).casefold().strip()
    if "%" in text:
        return "other", 0
    text = re.sub(r"^\d[a-z]?\. ", "", text)
    if found := _ROLES.get(plain_name(text)) or _in_two_languages(text):
        return found
    if quote_field(plain_name(re.sub(r"\(.*", "", text))):
        return "quote", 0
    unit = re.search(rf"(?<=\S)(\s*[(\[].*[)\]]|[ _/-]+(in )?({CURRENCIES}|utc|gmt|et|[mnu]?s))\W*$", text)
    if unit and not _QUALIFIER.search(unit[0]) and (found := _ROLES.get(plain_name(text[: unit.start()]))):
        return found[0], found[1] + _LOOSE
    if re.fullmatch(r"vol(ume)?[ _]+[a-z0-9]{2,6}", text) and not _QUALIFIER.search(text):
        return "volume", 2 * _LOOSE
    if re.match(r"(date|time|timestamp|datetime)[ _(]", text) and "zone" not in text:
        return "time", 2 * _LOOSE
    return "", 0


def _in_two_languages(text: str) -> tuple[str, int] | None:
    """The role of a header such as `price/价格`, whose halves must agree."""
    halves = (re.sub(pattern, "", text) for pattern in (r"[^\0-~]", r"[\0-~]"))
    latin, other = (_ROLES.get(plain_name(half)) for half in halves)
    return latin if latin and other and latin[0] == other[0] else None


def is_exact(header: str) -> bool:
    """Whether `header` is a known name, with no unit or other word beside it."""
    return plain_name(header) in _ROLES


def roles_of(names: list[str]) -> list[tuple[str, int]]:
    """Each header's role. Single letters, which may be tickers, count only as a set."""
    roles = list(map(role_of, names))
    plain = list(map(plain_name, names))
    unknown = sum(not role and len(name) > 1 for name, (role, _) in zip(plain, roles, strict=True))
    bars = {"o", "h", "l", "c"} <= set(plain) and unknown < _MOST_UNKNOWN
    trades = "p" in names and bool({"q", "s", "v"} & set(names)) and unknown < _MOST_UNKNOWN
    letters = _LETTERS | (_BAR_LETTERS if bars else {}) if bars or trades else {}
    if {"ds", "y"} <= set(names):
        letters = {"ds": "time", "y": "close"}
    if {"bp", "ap"} <= set(names):
        letters = letters | {"t": "time", "bp": "quote", "ap": "quote"}
    if "barcount" in plain:
        letters = {"average": "vwap"}
    for index, name in enumerate(plain):
        if name in letters:
            # A capital beside its small letter is another figure, but `T` is a trade's time and `t` its id.
            roles[index] = letters[name], 3 * _LOOSE + (-1 if names[index] == "T" else names[index] != name)
    if not any(role in ("volume", "size") for role, _ in roles):
        for index, name in enumerate(names):
            if not roles[index][0] and (role := volume_role(plain_name(re.sub(r"[(\[].*", "", name[:80])))):
                roles[index] = role, 3 * _LOOSE
    for start, end in (("t", "T"), ("s", "e")):
        if bars and start in names and end in names:
            roles[names.index(end)] = "end", 3 * _LOOSE
            break
    return roles


def count_known(names: Iterable[str]) -> int:
    return sum(
        role_of(name)[0] not in ("", "other") for name in names if not name[:1].isdigit() or "." in name
    )


def split_ticker(header: str) -> tuple[str, str] | None:
    """The field and the symbol in a header that holds both.

    >>> split_ticker("BRK.B.Close"), split_ticker("('Adj Close', 'IBM')"), split_ticker("Bid Close")
    (('Close', 'BRK.B'), ('Adj Close', 'IBM'), None)
    """
    text = header.strip("()[] ")
    splits = []
    for gap in re.finditer(r"""[ _.,:|/'"-]+""", text[:80]):
        left, right = text[: gap.start()].strip("'\" "), text[gap.end() :].strip("'\" ")
        splits += [(left, right), (right, left)]
    splits = [(field, ticker) for field, ticker in splits if is_exact(field)]
    field, ticker = max(splits, key=lambda split: len(split[0]), default=("", ""))
    if not ticker or re.fullmatch(r"bid|ask|mid|pre|prev\.?|previous|adj\.?|adjusted|52.*", ticker.lower()):
        return None
    return field, ticker
