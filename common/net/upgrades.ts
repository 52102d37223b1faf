/** A tunnel for one of these protocols would carry further requests, which no guard would see. */
export const CARRIES_HTTP = /^(h2c?|h3|http|tls)([-/]|$)/i;
