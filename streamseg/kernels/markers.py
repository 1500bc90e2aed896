"""The first bytes of msgpack's values, for the kernels that read and write it."""

SHORT_MAP, SHORT_ARRAY, SHORT_TEXT = 0x80, 0x90, 0xA0  # these have the length added
NIL, DOUBLE, UINT16, UINT32, INT64, TEXT8 = 0xC0, 0xCB, 0xCD, 0xCE, 0xD3, 0xD9
ARRAY16, ARRAY32, MAP16 = 0xDC, 0xDD, 0xDE
