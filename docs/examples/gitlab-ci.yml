# Checks your network from GitLab CI, for example on a schedule.
#
# Under Settings > CI/CD > Variables, set IMSUE_IMSI and IMSUE_PCSCF, and, as masked and protected
# variables, IMSUE_K and IMSUE_OPC. imsue reads them from the environment, so no key is in a command
# line. With IMSUE_BSF and IMSUE_XCAP_ROOT set, take gba-* and xcap-* out of IMSUE_SKIP.
#
# The runner needs CAP_NET_RAW, and a route to the P-CSCF without NAT: with the Docker executor,
# network_mode = "host".
ims-check:
  image: registry.example.org/imsue:latest # Debian 12 with the imsue package
  tags: [ims-lab]
  resource_group: ims-test-subscriber # two runs as one subscriber would disturb each other
  variables:
    # These need servers, parties or a policy that this job does not name.
    IMSUE_SKIP: gba-*,xcap-*,call-*,sms-*,service-*,algorithm-priority,bidding-down-confidentiality
    # Known failures, here those of a stock docker_open5gs. Once one passes, the job fails to say so.
    IMSUE_EXPECT_FAIL: unprotected-register,bidding-down,signalling-protection,different-spis
  script:
    - imsue check --strict --label pipeline="$CI_PIPELINE_ID"
      --junit imsue.xml --html imsue.html --pcap imsue.pcapng
  artifacts:
    when: always
    expire_in: 30 days
    paths: [imsue.html, imsue.pcapng]
    reports:
      junit: imsue.xml
