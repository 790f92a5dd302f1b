/** A deployment sets this for its children. Other parents, such as PM2, give an IPC channel too. */
export const DEPLOYED_VARIABLE = 'P4SQUID_DEPLOYED';
