"""The type codes of WFDB annotation files."""

SYMBOLS = {
    code: symbol for code, symbol in enumerate(' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r') if symbol != " "
}
CODES = {symbol: code for code, symbol in SYMBOLS.items()}
NOISE, NOTE, RHYTHM = CODES["~"], CODES['"'], CODES["+"]
SKIP, SUB, CHAN, AUX = 59, 61, 62, 63
UNREADABLE = 0xFF
"""The subtype of a noise mark from which no signal can be read."""
