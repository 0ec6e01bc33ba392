/**
 * The attribute types of RFC 4512, 4519, 4524, 2798 and 2307, OpenSSH-LPK, sudo, mail aliases, and 389-DS's account classes.
 *
 * A row: OID, names, kind (see kinds.ts), flags. `single`: one value. `operational`: returned only on request.
 * `maintained`: operational, and written by the server alone. `<type`: a subtype of that type.
 */
export const ATTRIBUTE_TABLE = `
0.9.2342.19200300.100.1.1        uid,userid                               text
0.9.2342.19200300.100.1.3        mail,rfc822Mailbox                       ascii
0.9.2342.19200300.100.1.6        roomNumber                               text
0.9.2342.19200300.100.1.7        photo                                    binary
0.9.2342.19200300.100.1.9        host                                     text
0.9.2342.19200300.100.1.10       manager                                  dn
0.9.2342.19200300.100.1.20       homePhone,homeTelephoneNumber            telephone
0.9.2342.19200300.100.1.21       secretary                                dn
0.9.2342.19200300.100.1.25       dc,domainComponent                       ascii        single
0.9.2342.19200300.100.1.37       associatedDomain                         ascii
0.9.2342.19200300.100.1.38       associatedName                           dn
0.9.2342.19200300.100.1.39       homePostalAddress                        address
0.9.2342.19200300.100.1.41       mobile,mobileTelephoneNumber             telephone
0.9.2342.19200300.100.1.42       pager,pagerTelephoneNumber               telephone
0.9.2342.19200300.100.1.55       audio                                    binary
0.9.2342.19200300.100.1.60       jpegPhoto                                jpeg
1.2.840.113549.1.9.1             email,emailAddress,pkcs9email            ascii
1.2.840.113556.1.2.102           memberOf                                 dn           maintained
1.3.6.1.1.1.1.0                  uidNumber                                integer      single
1.3.6.1.1.1.1.1                  gidNumber                                integer      single
1.3.6.1.1.1.1.2                  gecos                                    ascii        single
1.3.6.1.1.1.1.3                  homeDirectory                            path         single
1.3.6.1.1.1.1.4                  loginShell                               path         single
1.3.6.1.1.1.1.5                  shadowLastChange                         count        single
1.3.6.1.1.1.1.6                  shadowMin                                count        single
1.3.6.1.1.1.1.7                  shadowMax                                count        single
1.3.6.1.1.1.1.8                  shadowWarning                            count        single
1.3.6.1.1.1.1.9                  shadowInactive                           count        single
1.3.6.1.1.1.1.10                 shadowExpire                             count        single
1.3.6.1.1.1.1.11                 shadowFlag                               count        single
1.3.6.1.1.1.1.12                 memberUid                                exactAscii
1.3.6.1.1.1.1.13                 memberNisNetgroup                        exactAscii
1.3.6.1.1.1.1.14                 nisNetgroupTriple                        exactAscii
1.3.6.1.1.1.1.19                 ipHostNumber                             wholeAscii
1.3.6.1.1.1.1.22                 macAddress                               wholeAscii
1.3.6.1.1.4                      vendorName                               wholeText    single maintained
1.3.6.1.1.5                      vendorVersion                            wholeText    single maintained
1.3.6.1.1.16.4                   entryUUID                                uuid         single maintained
1.3.6.1.1.20                     entryDN                                  dn           single maintained
1.3.6.1.4.1.42.2.27.8.1.16       pwdChangedTime                           time         single maintained
1.3.6.1.4.1.42.2.27.8.1.17       pwdAccountLockedTime                     time         single operational
1.3.6.1.4.1.42.2.27.8.1.22       pwdReset                                 boolean      single operational
1.3.6.1.4.1.42.2.27.8.1.27       pwdStartTime                             time         single operational
1.3.6.1.4.1.42.2.27.8.1.28       pwdEndTime                               time         single operational
1.3.6.1.4.1.42.2.27.2.1.15       rfc822MailMember                         ascii
1.3.6.1.4.1.250.1.57             labeledURI                               wholeText
1.3.6.1.4.1.1466.101.120.5       namingContexts                           dn           maintained
1.3.6.1.4.1.1466.101.120.7       supportedExtension                       oid          maintained
1.3.6.1.4.1.1466.101.120.13      supportedControl                         oid          maintained
1.3.6.1.4.1.1466.101.120.15      supportedLDAPVersion                     count        maintained
1.3.6.1.4.1.1466.101.120.16      ldapSyntaxes                             definition   maintained
1.3.6.1.4.1.4203.1.3.5           supportedFeatures                        oid          maintained
1.3.6.1.4.1.15953.9.1.1          sudoUser                                 exactText
1.3.6.1.4.1.15953.9.1.2          sudoHost                                 exactAscii
1.3.6.1.4.1.15953.9.1.3          sudoCommand                              exactAscii
1.3.6.1.4.1.15953.9.1.4          sudoRunAs                                exactAscii
1.3.6.1.4.1.15953.9.1.5          sudoOption                               exactAscii
1.3.6.1.4.1.15953.9.1.6          sudoRunAsUser                            exactText
1.3.6.1.4.1.15953.9.1.7          sudoRunAsGroup                           exactText
1.3.6.1.4.1.15953.9.1.8          sudoNotBefore                            time
1.3.6.1.4.1.15953.9.1.9          sudoNotAfter                             time
1.3.6.1.4.1.15953.9.1.10         sudoOrder                                integer
1.3.6.1.4.1.24552.500.1.1.1.13   sshPublicKey                             octets
2.5.4.0                          objectClass                              oid
2.5.4.1                          aliasedObjectName,aliasedEntryName       dn           single
2.5.4.3                          cn,commonName                            text         <name
2.5.4.4                          sn,surname                               text         <name
2.5.4.5                          serialNumber                             printable
2.5.4.6                          c,countryName                            country      single <name
2.5.4.7                          l,localityName                           text         <name
2.5.4.8                          st,stateOrProvinceName                   text         <name
2.5.4.9                          street,streetAddress                     text
2.5.4.10                         o,organizationName                       text         <name
2.5.4.11                         ou,organizationalUnitName                text         <name
2.5.4.12                         title                                    text         <name
2.5.4.13                         description                              text
2.5.4.14                         searchGuide                              guide
2.5.4.15                         businessCategory                         text
2.5.4.16                         postalAddress                            address
2.5.4.17                         postalCode                               text
2.5.4.18                         postOfficeBox                            text
2.5.4.19                         physicalDeliveryOfficeName               text
2.5.4.20                         telephoneNumber                          telephone
2.5.4.21                         telexNumber                              telex
2.5.4.22                         teletexTerminalIdentifier                teletex
2.5.4.23                         facsimileTelephoneNumber,fax             faxNumber
2.5.4.24                         x121Address                              numeric
2.5.4.25                         internationaliSDNNumber                  numeric
2.5.4.26                         registeredAddress                        address      <postalAddress
2.5.4.27                         destinationIndicator                     printable
2.5.4.28                         preferredDeliveryMethod                  delivery     single
2.5.4.31                         member                                   dn           <distinguishedName
2.5.4.32                         owner                                    dn           <distinguishedName
2.5.4.33                         roleOccupant                             dn           <distinguishedName
2.5.4.34                         seeAlso                                  dn           <distinguishedName
2.5.4.35                         userPassword                             octets
2.5.4.36                         userCertificate                          certificate
2.5.4.41                         name                                     text
2.5.4.42                         givenName,gn                             text         <name
2.5.4.43                         initials                                 text         <name
2.5.4.44                         generationQualifier                      text         <name
2.5.4.45                         x500UniqueIdentifier                     bits
2.5.4.46                         dnQualifier                              orderedPrintable
2.5.4.49                         distinguishedName                        dn
2.5.4.50                         uniqueMember                             uniqueMember
2.5.18.1                         createTimestamp                          time         single maintained
2.5.18.2                         modifyTimestamp                          time         single maintained
2.5.18.3                         creatorsName                             dn           single maintained
2.5.18.4                         modifiersName                            dn           single maintained
2.5.18.9                         hasSubordinates                          boolean      single maintained
2.5.18.10                        subschemaSubentry                        dn           single maintained
2.5.21.4                         matchingRules                            definition   maintained
2.5.21.5                         attributeTypes                           definition   maintained
2.5.21.6                         objectClasses                            definition   maintained
2.5.21.9                         structuralObjectClass                    oid          single maintained
2.16.840.1.113730.3.1.1          carLicense                               text
2.16.840.1.113730.3.1.2          departmentNumber                         text
2.16.840.1.113730.3.1.3          employeeNumber                           text         single
2.16.840.1.113730.3.1.4          employeeType                             text
2.16.840.1.113730.3.1.39         preferredLanguage                        text         single
2.16.840.1.113730.3.1.40         userSMIMECertificate                     binary
2.16.840.1.113730.3.1.55         aci                                      exactText    operational
2.16.840.1.113730.3.1.216        userPKCS12                               binary
2.16.840.1.113730.3.1.241        displayName                              text         single
2.16.840.1.113730.3.1.542        nsUniqueId                               text         single maintained
2.16.840.1.113730.3.1.610        nsAccountLock                            text         single operational
2.16.840.1.113730.3.1.2133       pwdUpdateTime                            time         single maintained
2.16.840.1.113730.3.1.2337       nsCertSubjectDN                          dn
2.16.840.1.113730.3.1.2342       nsSshPublicKey                           exactText
2.16.840.1.113730.3.1.2343       legalName                                text         single
2.25.257247811120793207922908625228611045362.3.1 fernbindMode                             text         single maintained
`;
