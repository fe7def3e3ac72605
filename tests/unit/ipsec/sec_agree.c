#include "ipsec/sec_agree.h"
#include "ipsec/sec_verify.h"

#include "tests/test.h"

#define END ";spi-c=7001;spi-s=7002;port-c=5100;port-s=6100"
#define SHA1 "ipsec-3gpp;alg=hmac-sha-1-96"

static void expect_offer(const char *algs, const char *ealgs, const char *expected)
{
	struct sec_suites suites;
	struct buf text = { 0 };

	assert_int_equal(sec_suites_parse(&suites, algs, ealgs, NULL), IMSUE_OK);
	sec_suites_describe(&text, &suites);
	assert_string_equal(text.p, expected);
	buf_free(&text);
}

static void test_offers(UNUSED void **state)
{
	expect_offer(NULL, NULL,
		     "hmac-sha-1-96/null, hmac-md5-96/aes-cbc, "
		     "hmac-sha-1-96/aes-cbc");
	expect_offer("hmac-md5-96", NULL, "hmac-md5-96/null, hmac-md5-96/aes-cbc");
	expect_offer(NULL, "des-ede3-cbc", "hmac-md5-96/des-ede3-cbc, hmac-sha-1-96/des-ede3-cbc");
	expect_offer("HMAC-SHA-1-96, hmac-sha-1-96", "aes-cbc ,null,null,",
		     "hmac-sha-1-96/aes-cbc, hmac-sha-1-96/null");
}

static void test_aead_offers(UNUSED void **state)
{
	struct sec_suites all;

	expect_offer(NULL, "aes-gcm", "null/aes-gcm");
	expect_offer("null", NULL, "null/aes-gcm");
	expect_offer("aes-gmac", NULL, "aes-gmac/null");
	expect_offer(NULL, "null", "hmac-md5-96/null, hmac-sha-1-96/null");
	expect_offer("null,hmac-sha-1-96", "aes-cbc,aes-gcm",
		     "null/aes-gcm, hmac-sha-1-96/aes-cbc");
	assert_int_equal(sec_suites_parse(&all, "hmac-sha-1-96,hmac-md5-96,aes-gmac,null",
					  "null,aes-cbc,des-ede3-cbc,aes-gcm", NULL),
			 IMSUE_OK);
	assert_int_equal(all.count, SEC_SUITES_MAX);
}

static void test_impossible_pairs_are_named(UNUSED void **state)
{
	static const char *const cases[][3] = {
		{ "null", "null", "--ealg null is in no valid pair" },
		{ "aes-gmac", "aes-cbc", "--ealg aes-cbc is in no valid pair" },
		{ "hmac-md5-96", "null,aes-gcm", "--ealg aes-gcm is in no valid pair" },
		{ "aes-gmac,null", "aes-gcm", "--alg aes-gmac is in no valid pair" },
	};
	struct sec_suites suites;
	imsue_error err;

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		assert_int_equal(sec_suites_parse(&suites, cases[i][0], cases[i][1], &err),
				 IMSUE_E_CONFIG);
		assert_non_null(strstr(err.message, cases[i][2]));
	}
}

static void test_wrong_words_are_named(UNUSED void **state)
{
	struct sec_suites suites;
	imsue_error err;

	assert_int_equal(sec_suites_parse(&suites, "hmac-md5-96,sha1", NULL, &err), IMSUE_E_CONFIG);
	assert_string_equal(err.message, "--alg: expected one or more of hmac-sha-1-96, "
					 "hmac-md5-96, aes-gmac, null, but got \"sha1\"");
	assert_int_equal(sec_suites_parse(&suites, NULL, "", &err), IMSUE_E_CONFIG);
	assert_string_equal(err.message, "--ealg: expected one or more of null, aes-cbc, "
					 "des-ede3-cbc, aes-gcm, but got \"\"");
}

static void test_header_text(UNUSED void **state)
{
	struct sec_suites suites = {
		2, { { SEC_ALG_MD5, SEC_EALG_NULL }, { SEC_ALG_SHA1, SEC_EALG_3DES } }
	};
	struct buf text = { 0 };

	sec_put(&text, &suites, &(struct imsue_sa_end){ 4294967295, 256, 40001, 40002 });
	assert_string_equal(text.p,
			    "ipsec-3gpp;alg=hmac-md5-96;ealg=null;prot=esp;mod=trans;"
			    "spi-c=4294967295;spi-s=256;port-c=40001;port-s=40002,"
			    "ipsec-3gpp;alg=hmac-sha-1-96;ealg=des-ede3-cbc;prot=esp;"
			    "mod=trans;spi-c=4294967295;spi-s=256;port-c=40001;port-s=40002");
	buf_free(&text);
}

static void test_case_spacing_and_order_do_not_matter(UNUSED void **state)
{
	struct sec_mechanism m;

	assert_int_equal(sec_parse(str_from(" IPsec-3GPP ; Q = 0.25; port-s=6100;x;PORT-C=5100;"
					    "spi-s=4294967295; spi-c=0000000100;\r\n EALG=AES-CBC;"
					    "mode=\"trans\";alg = HMAC-MD5-96"),
				   &m),
			 SEC_USABLE);
	assert_int_equal(m.suite.alg, SEC_ALG_MD5);
	assert_int_equal(m.suite.ealg, SEC_EALG_AES_CBC);
	assert_int_equal(m.q, 250);
	assert_int_equal(m.end.spi_c, 100);
	assert_int_equal(m.end.spi_s, 4294967295);
	assert_int_equal(m.end.port_c, 5100);
	assert_int_equal(m.end.port_s, 6100);
}

static void test_verdicts(UNUSED void **state)
{
	static const struct {
		const char *entry;
		enum sec_verdict verdict;
	} cases[] = {
		{ SHA1 END ";q=1.000", SEC_USABLE },
		{ "tls;q=0.2", SEC_UNSUPPORTED },
		{ SHA1 END ";mediasec", SEC_UNSUPPORTED },
		{ SHA1 END ";prot=ah", SEC_UNSUPPORTED },
		{ SHA1 END ";mod=UDP-enc-tun", SEC_UNSUPPORTED },
		{ SHA1 END ";ealg=rot13", SEC_UNSUPPORTED },
		{ "ipsec-3gpp;alg=crc32" END, SEC_UNSUPPORTED },
		{ "ipsec-3gpp;alg=null" END, SEC_UNSUPPORTED },
		{ SHA1 END ";ealg=aes-gcm", SEC_UNSUPPORTED },
		{ "", SEC_INCOMPLETE },
		{ "ipsec-3gpp" END, SEC_INCOMPLETE },
		{ SHA1 END ";ealg=", SEC_INCOMPLETE },
		{ SHA1 ";spi-c=1;spi-s=2;port-c=3", SEC_INCOMPLETE },
		{ SHA1 ";spi-c=0;spi-s=2;port-c=3;port-s=4", SEC_INCOMPLETE },
		{ SHA1 ";spi-c=4294967297;spi-s=2;port-c=3;port-s=4", SEC_INCOMPLETE },
		{ SHA1 ";spi-c=1;spi-s=-2;port-c=3;port-s=4", SEC_INCOMPLETE },
		{ SHA1 ";spi-c=1;spi-s=2;port-c=65537;port-s=4", SEC_INCOMPLETE },
		{ SHA1 END ";q=1.001", SEC_INCOMPLETE },
		{ SHA1 END ";q=0.1234", SEC_INCOMPLETE },
	};
	struct sec_mechanism m;

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		if (sec_parse(str_from(cases[i].entry), &m) != cases[i].verdict)
			fail_msg("wrong verdict for \"%s\"", cases[i].entry);
	}
}

static enum sec_verdict choose(const char *list, struct sec_mechanism *out)
{
	struct sec_suites offered;

	assert_int_equal(sec_suites_parse(&offered, "hmac-sha-1-96", "aes-cbc,null", NULL),
			 IMSUE_OK);
	return sec_choose(str_from(list), &offered, out);
}

static void test_best_offered_entry_wins(UNUSED void **state)
{
	struct sec_mechanism m;

	assert_int_equal(choose("ipsec-3gpp;q=0.9;alg=hmac-md5-96;ealg=aes-cbc" END ","
				"ipsec-3gpp;q=0.3;alg=hmac-sha-1-96;ealg=aes-cbc" END ","
				"ipsec-3gpp;q=0.7;alg=hmac-sha-1-96" END,
				&m),
			 SEC_USABLE);
	assert_int_equal(m.q, 700);
	assert_int_equal(m.suite.ealg, SEC_EALG_NULL);

	assert_int_equal(choose(SHA1 "," SHA1 END "," SHA1 ";ealg=aes-cbc" END, &m), SEC_USABLE);
	assert_int_equal(m.suite.ealg, SEC_EALG_NULL);
}

static void test_nothing_to_choose(UNUSED void **state)
{
	struct sec_mechanism m;

	assert_int_equal(choose(NULL, &m), SEC_INCOMPLETE);
	assert_int_equal(choose("tls," SHA1, &m), SEC_INCOMPLETE);
	assert_int_equal(choose("tls,ipsec-3gpp;alg=hmac-md5-96" END, &m), SEC_UNSUPPORTED);
}

static void a_pattern_gives_its_list_back(UNUSED void **state)
{
	static const struct {
		const char *list, *for_other;
	} cases[] = {
		{ "a;spi-c=10;spi-s=11;port-c=5;port-s=6",
		  "a;spi-c=20;spi-s=21;port-c=7;port-s=8" },
		{ "a; spi-c = 10;spi-s=011,b;x=100;q=5.0;y==",
		  "a; spi-c = 10;spi-s=011,b;x=100;q=7.0;y==" },
		{ "=6", "=8" },
		{ "tls", "tls" },
	};
	const struct imsue_sa_end end = { .spi_c = 10, .spi_s = 11, .port_c = 5, .port_s = 6 };
	const struct imsue_sa_end other = { .spi_c = 20, .spi_s = 21, .port_c = 7, .port_s = 8 };

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		struct buf pattern = { 0 }, same = { 0 }, changed = { 0 };

		sec_verify_make_pattern(&pattern, str_from(cases[i].list), &end);
		sec_verify_put(&same, buf_view(&pattern), &end);
		sec_verify_put(&changed, buf_view(&pattern), &other);
		assert_string_equal(same.p, cases[i].list);
		assert_string_equal(changed.p, cases[i].for_other);
		buf_free(&pattern);
		buf_free(&same);
		buf_free(&changed);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_pattern_gives_its_list_back),
		cmocka_unit_test(test_offers),
		cmocka_unit_test(test_aead_offers),
		cmocka_unit_test(test_impossible_pairs_are_named),
		cmocka_unit_test(test_wrong_words_are_named),
		cmocka_unit_test(test_header_text),
		cmocka_unit_test(test_case_spacing_and_order_do_not_matter),
		cmocka_unit_test(test_verdicts),
		cmocka_unit_test(test_best_offered_entry_wins),
		cmocka_unit_test(test_nothing_to_choose),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
