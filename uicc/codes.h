/* The numbers of TS 102 221 (UICC), TS 31.102 (USIM) and TS 31.103 (ISIM). */
#ifndef UICC_CODES_H
#define UICC_CODES_H

/* Offsets in a command. */
enum {
	AT_CLA,
	AT_INS,
	AT_P1,
	AT_P2,
	AT_P3,
	AT_DATA
};

enum {
	INS_VERIFY = 0x20,
	INS_CHANGE_PIN = 0x24,
	INS_DISABLE_PIN = 0x26,
	INS_ENABLE_PIN = 0x28,
	INS_UNBLOCK_PIN = 0x2c,
	INS_AUTHENTICATE = 0x88,
	INS_SELECT = 0xa4,
	INS_READ_BINARY = 0xb0,
	INS_READ_RECORD = 0xb2,
	INS_GET_RESPONSE = 0xc0,
	INS_UPDATE_BINARY = 0xd6,
};

/* Values of P1 and P2. */
enum {
	SELECT_BY_FID = 0x00,
	SELECT_BY_AID = 0x04,
	SELECT_FCP = 0x04,
	SELECT_NO_DATA = 0x0c,
	RECORD_ABSOLUTE = 0x04,
	CONTEXT_AKA = 0x81, /* "3G" on a USIM, "IMS AKA" on an ISIM */
	CONTEXT_GBA = 0x84,
	KEY_PIN1 = 0x01,
	KEY_PIN8 = 0x08,
	KEY_UNIVERSAL_PIN = 0x11,
};

enum {
	SW1_MORE = 0x61,
	SW1_WARNING = 0x62,
	SW1_CHANGED = 0x63,
	SW1_FIRST_ERROR = 0x64,
	SW1_LAST_ERROR = 0x6f,
	SW1_WRONG_LE = 0x6c,
	SW1_TOOLKIT = 0x91, /* success, and a toolkit command waits */
};

enum {
	SW_END_OF_FILE = 0x6282,
	SW_DEACTIVATED = 0x6283,
	SW_TRIES_LEFT = 0x63c0, /* plus their number */
	SW_WRONG_LENGTH = 0x6700,
	SW_NOT_ALLOWED = 0x6900,
	SW_WRONG_STRUCTURE = 0x6981,
	SW_DENIED = 0x6982,
	SW_BLOCKED = 0x6983,
	SW_NOT_NOW = 0x6985,
	SW_NO_EF = 0x6986,
	SW_WRONG_DATA = 0x6a80,
	SW_NO_FILE = 0x6a82,
	SW_NO_RECORD = 0x6a83,
	SW_WRONG_P1_P2 = 0x6a86,
	SW_NO_KEY = 0x6a88,
	SW_WRONG_OFFSET = 0x6b00,
	SW_UNKNOWN_INS = 0x6d00,
	SW_UNKNOWN_CLA = 0x6e00,
	SW_OK = 0x9000,
	SW_BUSY = 0x9300,
	SW_GSM_DENIED = 0x9804, /* TS 51.011 9.4.5 */
	SW_WRONG_MAC = 0x9862,
	SW_UNKNOWN_CONTEXT = 0x9864,
};

enum {
	FID_MF = 0x3f00,
	FID_DIR = 0x2f00,
	FID_ICCID = 0x2fe2,
	FID_TELECOM = 0x7f10,
	FID_PSISMSC = 0x6fe5, /* in DF_TELECOM */
	/* USIM */
	FID_IMSI = 0x6f07,
	FID_UST = 0x6f38,
	FID_SMSP = 0x6f42, /* in the ISIM too */
	FID_ECC = 0x6fb7,
	FID_AD = 0x6fad,
	FID_USIM_GBABP = 0x6fd6,
	FID_EPDG_ID = 0x6ff3,
	/* ISIM */
	FID_IMPI = 0x6f02,
	FID_DOMAIN = 0x6f03,
	FID_IMPU = 0x6f04,
	FID_IST = 0x6f07,
	FID_PCSCF = 0x6f09,
	FID_ISIM_GBABP = 0x6fd5,
};

#define RAND_LEN 16
#define GBABP_AT_BTID (1 + RAND_LEN) /* the card itself writes what comes before */

#define ECC_DIGITS 6 /* which start a record of EF_ECC (TS 31.102 4.2.21) */

/* What follows the name in a record of EF_SMSP (TS 31.102 4.2.27). */
enum {
	SMSP_LEN = 28,
	SMSP_LACKS_SC = 0x02, /* in its first byte */
	SMSP_AT_SC = 13,      /* a length, a type and the digits */
	SMSP_SC_DIGITS = 20,
	NUMBER_UNKNOWN = 0x81,
	NUMBER_INTERNATIONAL = 0x91,
	TYPE_OF_NUMBER = 0x70,
};

/* The kinds of address in EF_PCSCF (TS 31.103 4.2.8), and in EF_ePDGId. */
enum {
	PCSCF_NAME,
	PCSCF_IPV4,
	PCSCF_IPV6
};

enum {
	TAG_APPLICATION = 0x61, /* a record of EF_DIR */
	TAG_AID = 0x4f,
	TAG_LABEL = 0x50,
	TAG_FCP = 0x62,
	TAG_FILE_SIZE = 0x80,
	TAG_DESCRIPTOR = 0x82,
	TAG_FID = 0x83,
	TAG_DF_NAME = 0x84,
	TAG_LIFE_CYCLE = 0x8a,
	TAG_ACCESS_RULES = 0x8c,
	TAG_PIN_STATUS = 0xc6,
	TAG_PINS_ENABLED = 0x90,
	TAG_KEY_REFERENCE = 0x83,
	TAG_IDENTITY = 0x80, /* the value in a file of the ISIM */
	TAG_AKA_SUCCESS = 0xdb,
	TAG_AKA_RESYNC = 0xdc,
	TAG_GBA_BOOTSTRAP = 0xdd,
	TAG_GBA_DERIVE = 0xde,
};

enum {
	UST_SMSP = 12,
	UST_GBA = 68,
	UST_EPDG_SUPPORTED = 106,
	UST_EPDG_CONFIGURED = 107,
	UST_SM_OVER_IP = 91,
	IST_PCSCF = 1,
	IST_GBA = 2,
	IST_SM_OVER_IP = 8
};

/* The first byte of a shareable file's descriptor (TS 102 221 11.1.1.4.3). */
enum {
	DESCRIPTOR_TRANSPARENT = 0x41,
	DESCRIPTOR_LINEAR = 0x42,
	DESCRIPTOR_DF = 0x78
};

/* How an AID starts (TS 101 220 annex E); the rest is the issuer's. */
#define AID_USIM "\xa0\x00\x00\x00\x87\x10\x02"
#define AID_ISIM "\xa0\x00\x00\x00\x87\x10\x04"
#define AID_PREFIX_LEN 7
#define AID_MAX 16

#define BLANK 0xff /* what fills a file or a field where nothing is written */

#endif
