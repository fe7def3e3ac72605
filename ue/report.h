/* What a UE tells its host of the registration. */
#ifndef UE_REPORT_H
#define UE_REPORT_H

enum ue_report {
	UE_REGISTERED, /* a 200 to an initial REGISTER */
	UE_REFRESHED,  /* a 200 to a re-REGISTER */
	UE_SETTLED,    /* the first NOTIFY came, or is not to be expected */
	UE_FAILED,     /* with the error; unless reg_idle(), the UE tries again */
	UE_STOPPED,    /* after reg_stop(); with the error if de-registration failed */
};

#endif
