<?xml version="1.0" encoding="UTF-8"?>
<!-- One call for SIPp, with the messages that imsue sends. calls.py fills in the media. -->
<scenario name="call">
  <send retrans="500"><![CDATA[
INVITE sip:[field1]@ims.mnc001.mcc001.3gppnetwork.org;user=phone SIP/2.0
Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch];rport
Max-Forwards: 70
User-Agent: SIPp
Route: <sip:[remote_ip]:[remote_port];lr>,<sip:orig@scscf.ims.mnc001.mcc001.3gppnetwork.org;lr>
From: <sip:[field0]@ims.mnc001.mcc001.3gppnetwork.org>;tag=[call_number]
To: <sip:[field1]@ims.mnc001.mcc001.3gppnetwork.org;user=phone>
Call-ID: [call_id]
CSeq: 1 INVITE
Contact: <sip:[field0]@[local_ip]:[local_port]>;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel";audio
P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=0010100010000001
P-Preferred-Identity: <sip:[field0]@ims.mnc001.mcc001.3gppnetwork.org>
Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel"
P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mmtel
P-Early-Media: supported
Supported: 100rel, timer, 199, histinfo
Session-Expires: 1800
Allow: OPTIONS, NOTIFY, INVITE, BYE, PRACK, UPDATE, ACK, CANCEL
Accept: application/sdp, application/3gpp-ims+xml
Content-Type: application/sdp
Content-Length: [len]

v=0
o=- [call_number] 1 IN IP4 [local_ip]
s=-
c=IN IP4 [local_ip]
b=AS:80
t=0 0
m=audio @PORT@ RTP/AVP 8 96
b=AS:80
b=RS:600
b=RR:2000
a=rtpmap:8 PCMA/8000
a=rtpmap:96 telephone-event/8000
a=fmtp:96 0-15
a=ptime:20
a=maxptime:240
a=sendrecv
]]></send>
  <recv response="100" optional="true"/>
  <recv response="180" optional="true"/>
  <recv response="200" rrs="true"/>
  <send><![CDATA[
ACK [next_url] SIP/2.0
Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch];rport
Max-Forwards: 70
User-Agent: SIPp
[routes]
[last_From:]
[last_To:]
Call-ID: [call_id]
CSeq: 1 ACK
P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=0010100010000001
Content-Length: 0

]]></send>
  @TALK@
  <send retrans="500"><![CDATA[
BYE [next_url] SIP/2.0
Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch];rport
Max-Forwards: 70
User-Agent: SIPp
[routes]
[last_From:]
[last_To:]
Call-ID: [call_id]
CSeq: 2 BYE
P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=0010100010000001
Reason: RELEASE_CAUSE;cause=1;text="User ends call"
Content-Length: 0

]]></send>
  <recv response="200"/>
</scenario>
