import express from "express";

const limit = "64kb";
/** Bodies of other types are read only to hold them to the limit. */
const others = express.raw({ limit, type: () => true });

export const jsonBodies = [express.json({ limit, type: ["json", "+json"] }), others];
export const formBodies = [express.urlencoded({ limit }), others];
