/**
 * The object classes of the same sources as attribute-table.ts.
 *
 * A row, continued on indented lines: OID, name, kind, superclass | required attributes | optional attributes.
 * Groups may be empty, as in 389-DS, so that their last member can be deleted.
 */
export const OBJECT_CLASS_TABLE = `
2.5.6.0 top abstract | objectClass |
2.5.6.1 alias structural top | aliasedObjectName |
1.3.6.1.4.1.1466.101.120.111 extensibleObject auxiliary top | |
2.5.6.2 country structural top | c | searchGuide description
2.5.6.3 locality structural top | | street seeAlso searchGuide st l description
2.5.6.4 organization structural top | o | userPassword searchGuide seeAlso businessCategory x121Address
  registeredAddress destinationIndicator preferredDeliveryMethod telexNumber teletexTerminalIdentifier telephoneNumber
  internationaliSDNNumber facsimileTelephoneNumber street postOfficeBox postalCode postalAddress
  physicalDeliveryOfficeName st l description
2.5.6.5 organizationalUnit structural top | ou | userPassword searchGuide seeAlso businessCategory x121Address
  registeredAddress destinationIndicator preferredDeliveryMethod telexNumber teletexTerminalIdentifier telephoneNumber
  internationaliSDNNumber facsimileTelephoneNumber street postOfficeBox postalCode postalAddress
  physicalDeliveryOfficeName st l description
2.5.6.6 person structural top | sn cn | userPassword telephoneNumber seeAlso description
2.5.6.7 organizationalPerson structural person | | title x121Address registeredAddress destinationIndicator
  preferredDeliveryMethod telexNumber teletexTerminalIdentifier telephoneNumber internationaliSDNNumber
  facsimileTelephoneNumber street postOfficeBox postalCode postalAddress physicalDeliveryOfficeName ou st l
2.5.6.8 organizationalRole structural top | cn | x121Address registeredAddress destinationIndicator
  preferredDeliveryMethod telexNumber teletexTerminalIdentifier telephoneNumber internationaliSDNNumber
  facsimileTelephoneNumber seeAlso roleOccupant preferredDeliveryMethod street postOfficeBox postalCode postalAddress
  physicalDeliveryOfficeName ou st l description
2.5.6.9 groupOfNames structural top | cn | member businessCategory seeAlso owner ou o description
2.5.6.17 groupOfUniqueNames structural top | cn | uniqueMember businessCategory seeAlso owner ou o description
2.5.6.10 residentialPerson structural person | l | businessCategory x121Address registeredAddress destinationIndicator
  preferredDeliveryMethod telexNumber teletexTerminalIdentifier telephoneNumber internationaliSDNNumber
  facsimileTelephoneNumber preferredDeliveryMethod street postOfficeBox postalCode postalAddress
  physicalDeliveryOfficeName st l
2.5.6.11 applicationProcess structural top | cn | seeAlso ou l description
2.5.6.14 device structural top | cn | serialNumber seeAlso owner ou o l description
1.3.6.1.4.1.250.3.15 labeledURIObject auxiliary top | | labeledURI
0.9.2342.19200300.100.4.19 simpleSecurityObject auxiliary top | userPassword |
1.3.6.1.4.1.1466.344 dcObject auxiliary top | dc |
1.3.6.1.1.3.1 uidObject auxiliary top | uid |
2.5.6.21 pkiUser auxiliary top | | userCertificate
0.9.2342.19200300.100.4.5 account structural top | uid | description seeAlso l o ou host
0.9.2342.19200300.100.4.7 room structural top | cn | roomNumber description seeAlso telephoneNumber
0.9.2342.19200300.100.4.13 domain structural top | dc | associatedName o description businessCategory seeAlso
  searchGuide userPassword l st street physicalDeliveryOfficeName postalAddress postalCode postOfficeBox street
  facsimileTelephoneNumber internationaliSDNNumber telephoneNumber teletexTerminalIdentifier telexNumber
  preferredDeliveryMethod destinationIndicator registeredAddress x121Address
0.9.2342.19200300.100.4.17 domainRelatedObject auxiliary top | associatedDomain |
2.16.840.1.113730.3.2.2 inetOrgPerson structural organizationalPerson | | audio businessCategory carLicense
  departmentNumber displayName employeeNumber employeeType givenName homePhone homePostalAddress initials jpegPhoto
  labeledURI mail manager mobile o pager photo roomNumber secretary uid userCertificate x500UniqueIdentifier
  preferredLanguage userSMIMECertificate userPKCS12
1.3.6.1.1.1.2.0 posixAccount auxiliary top | cn uid uidNumber gidNumber homeDirectory | userPassword loginShell gecos
  description
1.3.6.1.1.1.2.1 shadowAccount auxiliary top | uid | userPassword shadowLastChange shadowMin shadowMax shadowWarning
  shadowInactive shadowExpire shadowFlag description
1.3.6.1.1.1.2.2 posixGroup structural top | cn gidNumber | userPassword memberUid description
1.3.6.1.1.1.2.6 ipHost auxiliary top | cn ipHostNumber | l description manager
1.3.6.1.1.1.2.11 ieee802Device auxiliary top | | macAddress
1.3.6.1.1.1.2.8 nisNetgroup structural top | cn | nisNetgroupTriple memberNisNetgroup description
1.3.6.1.4.1.42.2.27.1.2.5 nisMailAlias structural top | cn | rfc822MailMember
1.3.6.1.4.1.15953.9.2.1 sudoRole structural top | cn | sudoUser sudoHost sudoCommand sudoRunAs sudoRunAsUser
  sudoRunAsGroup sudoOption sudoOrder sudoNotBefore sudoNotAfter description
2.16.840.1.113730.3.2.333 nsPerson structural top | displayName cn | userPassword seeAlso description legalName mail
  preferredLanguage
2.16.840.1.113730.3.2.331 nsAccount auxiliary top | | userCertificate nsCertSubjectDN nsSshPublicKey userPassword
2.16.840.1.113730.3.2.334 nsOrgPerson auxiliary top | | businessCategory carLicense departmentNumber employeeNumber
  employeeType homePhone homePostalAddress initials jpegPhoto labeledURI manager mobile o pager photo roomNumber uid
  userCertificate telephoneNumber x500UniqueIdentifier userSMIMECertificate userPKCS12
2.16.840.1.113730.3.2.329 nsMemberOf auxiliary top | | memberOf
2.16.840.1.113730.3.2.104 nsContainer structural top | cn |
1.3.6.1.4.1.24552.500.1.1.2.0 ldapPublicKey auxiliary top | | sshPublicKey uid
2.5.20.1 subschema auxiliary top | | attributeTypes objectClasses
`;
