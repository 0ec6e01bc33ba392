// The kinds of directory that a front can run on, for suites that must hold on all of them.
import { startFront } from "./front.js";

export const DIRECTORIES = [{ name: "the embedded directory", isMissing: false, start: () => startFront() }];
