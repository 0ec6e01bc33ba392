// What `npm test` leaves out unless FERNBIND_TEST_LONG is set, as .ci/run sets it.
export const IS_LONG_RUN = Boolean(process.env.FERNBIND_TEST_LONG);

/** They kill servers, replicate, or build and install whole releases and hosts. */
export const LONG_SUITES = [
  "cli/stock-servers",
  "deploy/failover",
  "deploy/image",
  "faults/kill",
  "interop/sssd",
  "release/install",
  "release/migration",
  "release/side-by-side",
];
