#include "ue/host/services.h"

#include "ue/call/call.h"
#include "ue/keepalive/keepalive.h"
#include "ue/reg/reg.h"
#include "ue/regevent/subscription.h"
#include "ue/sms/sms.h"

const struct ue_service *const ue_services[] = {
	&reg_service, &regevent_service, &call_service, &sms_service, &keepalive_service, NULL,
};
