// What `npm test` leaves out unless FERNBIND_TEST_LONG is set, as .ci/run sets it.
export const IS_LONG_RUN = Boolean(process.env.FERNBIND_TEST_LONG);

/** They kill servers, replicate, set up stock servers, or build and install whole releases and hosts. */
export const LONG_SUITES = [
  "browser/team",
  "cli/address",
  "cli/check",
  "cli/moving-in",
  "cli/stock-servers",
  "deploy/compose",
  "deploy/failover",
  "deploy/image",
  "faults/kill",
  "faults/limits",
  "interop/relying-parties",
  "interop/sssd",
  "release/install",
  "release/migration",
  "release/side-by-side",
];

/** For a test in a browser, which a short run does on the embedded directory alone. */
export const isBrowsedOn = ({ startPeer }) => IS_LONG_RUN || startPeer === undefined;
