<?xml version="1.0" encoding="UTF-8"?>
<!-- One AKA registration for SIPp, with the headers that imsue sends without IPsec. -->
<scenario name="register">
  <send retrans="500"><![CDATA[
REGISTER sip:ims.mnc001.mcc001.3gppnetwork.org SIP/2.0
Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch];rport
Max-Forwards: 70
From: <sip:[field0]@ims.mnc001.mcc001.3gppnetwork.org>;tag=[call_number]
To: <sip:[field0]@ims.mnc001.mcc001.3gppnetwork.org>
Call-ID: [call_id]
CSeq: 1 REGISTER
Contact: <sip:[field0]@[local_ip]:[local_port]>;+sip.instance="<urn:uuid:fb9c3f54-043c-571b-9066-53f64f4631a7>";+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel"
Expires: 600000
Supported: path, gruu
Authorization: Digest username="[field0]@ims.mnc001.mcc001.3gppnetwork.org", realm="ims.mnc001.mcc001.3gppnetwork.org", uri="sip:ims.mnc001.mcc001.3gppnetwork.org", nonce="", response=""
Content-Length: 0

]]></send>
  <recv response="401" auth="true"/>
  <send retrans="500"><![CDATA[
REGISTER sip:ims.mnc001.mcc001.3gppnetwork.org SIP/2.0
Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch];rport
Max-Forwards: 70
From: <sip:[field0]@ims.mnc001.mcc001.3gppnetwork.org>;tag=[call_number]
To: <sip:[field0]@ims.mnc001.mcc001.3gppnetwork.org>
Call-ID: [call_id]
CSeq: 2 REGISTER
Contact: <sip:[field0]@[local_ip]:[local_port]>;+sip.instance="<urn:uuid:fb9c3f54-043c-571b-9066-53f64f4631a7>";+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel"
Expires: 600000
Supported: path, gruu
[authentication username="[field0]@ims.mnc001.mcc001.3gppnetwork.org" aka_K=0x6b6b6b6b6b6b6b6b6b6b6b6b6b6b6b6b aka_OP=0x6f6f6f6f6f6f6f6f6f6f6f6f6f6f6f6f aka_AMF=0x0000]
Content-Length: 0

]]></send>
  <!-- SIPp 3.6.1 gets about 3% of its responses wrong; see tests/README.md. -->
  <recv response="403" optional="true" next="end"/>
  <recv response="200"/>
  <label id="end"/>
</scenario>
