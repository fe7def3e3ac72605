/* Whether a request other than REGISTER is a registered user's (TS 24.229 5.2.6.3). */
#include <stdio.h>

#include "tools/lab/ims/core.h"

const char *sender_flaw(const struct request *rq, const struct user *user)
{
	if (!user || !user->binding)
		return "the sender is not a registered user";
	if (request_came_on(rq, STAGE_TEMPORARY) || (!rq->flow->sa && user->binding->is_protected))
		return "the request must come over the established SAs";
	if (!addr_same_host(&rq->flow->remote, &user->binding->flow.remote))
		return "the user registered from another address";
	return NULL;
}

bool sender_check(struct request *rq, struct user *user)
{
	const char *flaw = sender_flaw(rq, user);

	if (flaw)
		return request_refuse(rq, 403, "%s", flaw);
	rq->user = user;
	return true;
}

/* TS 24.229 5.1.2A.1.1: the P-CSCF, and then the Service-Route. */
bool sender_check_route(struct request *rq)
{
	struct sip_cursor cursor = { rq->msg, "Route" };
	struct imsue_addr server = ims_server_addr(rq->flow), named;
	char service_route[2 * HSS_NAME_SIZE];
	struct str item;

	if (!sip_next_item(&cursor, &item))
		return request_refuse(rq, 400, "Route is missing");
	if (sip_uri_addr(sip_address(item, NULL), &named)) {
		named.port = named.port ? named.port : SIP_PORT;
		if (!addr_equal(&named, &server))
			return request_refuse(rq, 400, "Route must start with the P-CSCF, %s",
					      ADDR_TEXT(&server));
	}
	if (ims_fault(rq->ims, FAULT_NO_SERVICE_ROUTE))
		return true; /* the UE was given none */
	snprintf(service_route, sizeof(service_route), IMS_SERVICE_ROUTE, user_domain(rq->user));
	if (!sip_next_item(&cursor, &item) ||
	    !sip_uri_equal(sip_address(item, NULL), str_from(service_route)) ||
	    sip_next_item(&cursor, &item))
		return request_refuse(rq, 400, "Route must end with the Service-Route, %s",
				      service_route);
	return true;
}
